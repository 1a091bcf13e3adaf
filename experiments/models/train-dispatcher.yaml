kind: train
about: The dispatcher, trained on the response time of generated streams
seed: 1
model: {network: dispatcher, width: 48, context: true, marginal: true}
data:
  streams:
    {edges: [2, 24], load: [0.45, 0.97], requests: 800, horizon: 24, marginal: true, disturbed: 0.2, plain: 0.2, surges: 0.25}
train:
  reward: mean-and-tail # or mean-response, or tail-response
  baseline: critic
  steps: 3000
  batch_size: 8 # worlds
  shards: 4
  samples: 4 # episodes on the same arrivals
  learning_rate: 7.0e-3
  schedule: one-cycle
  policy_weight: 1
  advantage: deviation
  entropy_weight: 0.025
  entropy_end: 0
  clip: 1
  checkpoint_every: 100
validation: {instances: 96, every: 500}
