kind: train
about: The network and the cost of stream.rs
model: {network: mine, width: 16}
data:
  streams: {edges: [4, 10], load: [0.6, 0.9], requests: 200, horizon: 8, marginal: true}
train:
  reward: frugal
  baseline: critic
  steps: 300
  batch_size: 4
  samples: 4
  learning_rate: 0.03
  schedule: one-cycle
  policy_weight: 1
  advantage: deviation
  entropy_weight: 0.02
validation: {instances: 32, every: 300}
