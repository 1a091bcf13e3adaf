kind: train
about: The pairwise network for batches with deadlines and energy
seed: 1
model: {network: pairwise, blocks: 12, inputs: [deadline, weight, power]}
objective: {missed: 1, energy: 0.01}
data:
  generator: {preset: busy, scale: [10, 5, 50], transfer_cost: 1, deadline: [0.5, 3], weight: [0.5, 2], power: [10, 100]}
train:
  steps: 6000
  batch_size: 16
  shards: 2
  samples: 8
  baseline: counterfactual
  advantage: relative
  policy_weight: 0.125 # 1 / samples
  learning_rate: 4.0e-3
  schedule: one-cycle
  entropy_weight: 0.05
  entropy_end: 0
  entropy_per_request: true
  clip: 1
  checkpoint_every: 500
validation: {instances: 256, every: 500}
