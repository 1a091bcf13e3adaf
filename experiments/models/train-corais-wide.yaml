kind: train
about: The model `corais-v1`, trained on with every setting and the scale drawn for each instance
seed: 2
data:
  mix: [&usual {preset: calibrated}, *usual, *usual, &varied {preset: varied}, *varied]
  scales: {edges: [3, 12], requests: [25, 500]}
train:
  init: corais-v1
  freeze_norms: true
  steps: 40000
  batch_size: 32
  shards: 4
  samples: 8
  baseline: counterfactual
  temperature: 0.08
  learning_rate: 8.0e-4
  schedule: one-cycle
  policy_weight: 0.125 # 1 / samples
  advantage: relative
  entropy_weight: 0.03
  entropy_end: 0.005
  entropy_per_request: true
  clip: 1
  checkpoint_every: 1000
validation: {instances: 600, every: 4000, samples: 1000}
precision: half
