kind: train
about: The dispatcher, trained on the response time of generated streams
seed: 1
model: {network: dispatcher, width: 32, context: true}
data:
  streams: {edges: [3, 32], load: [0.45, 0.95], requests: 800, horizon: 80}
  # simulation: my-system.yaml # with `train.init: dispatcher`, fine-tunes on your own edges and trace
train:
  reward: mean-response # or tail-response, for the 99th percentile
  steps: 2000
  batch_size: 8 # worlds
  shards: 4
  samples: 6 # episodes on the same arrivals
  learning_rate: 6.0e-3
  schedule: one-cycle
  policy_weight: 1
  advantage: deviation
  entropy_weight: 0.03
  entropy_end: 0
  clip: 1
  checkpoint_every: 100
validation: {instances: 96, every: 250}
