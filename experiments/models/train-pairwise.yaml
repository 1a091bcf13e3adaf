base: train-pairwise-wide
about: The default pairwise network. It is `pairwise-wide`, trained on for the best of many samples
seed: 3
data:
  mix: [&usual {preset: calibrated}, *usual, *usual, {preset: varied}]
train:
  init: pairwise-wide
  steps: 24000
  stop_at: 3000 # it gets worse from here; see docs/training.md
  batch_size: 16
  samples: 16
  policy_weight: 0.0625 # 1 / samples
  temperature: 0.02
  learning_rate: 6.0e-4
  entropy_weight: 0.001
  entropy_end: 0
validation: {instances: 1200}
