kind: train
about: The shipped dispatcher, fine-tuned on the edges and the requests of a simulation
seed: 1
data:
  simulation: system.yaml # the simulation of your system
  streams: {requests: 800, horizon: 24, marginal: true}
train:
  init: dispatcher
  reward: mean-and-tail # or mean-response, or tail-response
  baseline: critic
  steps: 300
  batch_size: 8 # stretches of the requests
  shards: 4
  samples: 4 # episodes on each
  learning_rate: 2.0e-3
  schedule: one-cycle
  policy_weight: 1
  advantage: deviation
  entropy_weight: 0.005
  entropy_end: 0
  clip: 1
  checkpoint_every: 100
validation: {every: 50}
