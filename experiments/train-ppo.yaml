kind: train
about: The network of train-small, trained by PPO
seed: 1
model: {network: corais, width: 32, heads: 2, hidden: 64, edge_layers: 3, request_layers: 1, derived_features: true}
data:
  generator: {preset: calibrated, scale: [10, 5, 100]}
train:
  algorithm: ppo # its own keys go under `options`, as in {epochs: 2, clip_range: 0.2}
  steps: 4000
  batch_size: 16
  samples: 64
  learning_rate: 1.5e-3
  schedule: one-cycle
  clip: 1
  checkpoint_every: 500
validation: {instances: 256, every: 500}
