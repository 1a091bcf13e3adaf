base: train-compact
about: CoRaiS at (10, 5, 100) alone, with some heavy tails and empty queues
model: {width: 48, heads: 3, hidden: 96}
data:
  mix:
    - &usual {preset: calibrated}
    - *usual
    - *usual
    - *usual
    - *usual
    - *usual
    - *usual
    - {preset: busy, backlog: [0, 0], tail: 0.8}
train:
  steps: 100000
  baseline: counterfactual
  samples: 8
  policy_weight: 0.125 # 1 / samples
  learning_rate: 1.2e-3
  entropy_weight: 0.12
  batch_size: 32
  checkpoint_every: 1000
validation: {instances: 512, every: 4000}
precision: half
