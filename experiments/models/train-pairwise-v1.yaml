kind: train
about: The pairwise network, on mixed scales and presets, heavy tails, empty queues and hot spots
seed: 1
model: {network: pairwise, width: 16, edge_width: 32, rounds: 2, blocks: 24, candidates: 8, clip: 8}
data:
  mix:
    - {preset: calibrated, scale: [10, 5, 100]}
    - {preset: calibrated, scale: [10, 5, 100]}
    - {preset: calibrated, scale: [10, 5, 100]}
    - {preset: calibrated, scale: [10, 5, 100], tail: 0.8, hotspot: 0.4}
    - {preset: busy, scale: [10, 5, 100], backlog: [0, 0], tail: 1.0}
    - {preset: busy, scale: [10, 5, 200]}
    - {preset: busy, scale: [10, 5, 200]}
    - {preset: calibrated, scale: [10, 5, 50]}
    - {preset: busy, scale: [16, 8, 120], backlog: [0, 0], tail: 1.0, intercept: [0, 0.3], transfer_cost: 1}
    - {preset: busy, scale: [16, 8, 120], backlog: [0, 0], tail: 0.7, hotspot: 0.3}
    - {preset: calibrated, scale: [40, 20, 300]}
    - {preset: busy, scale: [24, 12, 400]}
train:
  steps: 36000
  batch_size: 8
  shards: 4
  samples: 8
  baseline: counterfactual
  learning_rate: 2.5e-3
  schedule: one-cycle
  policy_weight: 0.125 # 1 / samples
  advantage: relative
  entropy_weight: 0.15
  entropy_end: 0.01
  entropy_per_request: true
  clip: 0.1
  checkpoint_every: 1000
validation: {instances: 360, every: 2000}
precision: half
