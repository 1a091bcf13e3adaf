kind: train
about: The network of autoregressive.rs
model: {network: sequential, width: 16}
data:
  generator: {preset: calibrated, scale: [10, 5, 100]}
train:
  steps: 1000
  batch_size: 8
  samples: 8
  learning_rate: 0.01
  schedule: one-cycle
  policy_weight: 0.125 # 1 / samples
  advantage: relative
  entropy_weight: 0.05
  entropy_end: 0
  entropy_per_request: true
  clip: 1
validation: {instances: 64, every: 250, samples: 16}
