kind: train
about: The first stage of dispatcher-deadlines, on episodes of 1,200 requests
seed: 1
model: {network: dispatcher, width: 48, context: true, deadlines: true}
objective: {missed: 1, energy: 0.01}
data:
  streams:
    edges: [3, 20]
    load: [0.65, 1.4]
    requests: 1200
    horizon: 10
    horizon_growth: 1
    marginal: true
    disturbed: 0.05
    deadlines: [1.8, 8] # in typical service times
    dropping: 0.75
    energy: [2, 100] # so that energy is from a fiftieth of a missed request to a whole one
train:
  baseline: critic
  steps: 3000
  batch_size: 8 # worlds
  shards: 4
  samples: 4 # episodes on the same arrivals
  learning_rate: 5.0e-3
  schedule: one-cycle
  policy_weight: 1
  advantage: deviation
  entropy_weight: 0.015
  entropy_end: 0
  clip: 1
  checkpoint_every: 100
validation: {instances: 96, every: 500}
