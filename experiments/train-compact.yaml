kind: train
about: The paper's architecture at a size that learns in minutes on two cores
seed: 1
model: {network: corais, width: 64, heads: 4, hidden: 128, edge_layers: 3, request_layers: 1, derived_features: true}
data:
  generator: {preset: calibrated, scale: [10, 5, 100]}
train:
  steps: 12500
  batch_size: 16
  shards: 2
  samples: 64
  learning_rate: 1.5e-3
  schedule: one-cycle
  policy_weight: 0.015625 # 1 / samples
  advantage: relative
  entropy_weight: 0.15
  entropy_end: 0
  entropy_per_request: true
  clip: 1
  checkpoint_every: 500
validation: {instances: 256, every: 500}
