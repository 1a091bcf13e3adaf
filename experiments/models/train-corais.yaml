base: train-corais-wide
about: The default CoRaiS. It is `corais-wide`, trained on for the best of many samples
seed: 3
data:
  mix: [&usual {preset: calibrated}, *usual, *usual, {preset: varied}]
train:
  init: corais-wide
  steps: 40000
  samples: 16
  policy_weight: 0.0625 # 1 / samples
  temperature: 0.02
  greedy_weight: 0.06
  learning_rate: 5.0e-4
  entropy_weight: 0.006
  entropy_end: 0.001
