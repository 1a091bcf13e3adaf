kind: train
about: The model `pairwise-v1`, trained on with every setting and the scale drawn for each instance
seed: 2
data:
  mix: [&usual {preset: calibrated}, *usual, *usual, &varied {preset: varied}, *varied]
  scales: {edges: [3, 16], requests: [25, 400]}
train:
  init: pairwise-v1
  steps: 36000
  batch_size: 12
  shards: 4
  samples: 8
  baseline: counterfactual
  temperature: 0.3
  learning_rate: 1.2e-3
  schedule: one-cycle
  policy_weight: 0.125 # 1 / samples
  advantage: relative
  entropy_weight: 0.04
  entropy_end: 0.005
  entropy_per_request: true
  clip: 0.1
  checkpoint_every: 1000
validation: {instances: 600, every: 3000}
precision: half
