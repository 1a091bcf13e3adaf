base: train-compact
about: The default CoRaiS, trained longer, with some heavy tails and empty queues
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
  steps: 60000
  batch_size: 32
  checkpoint_every: 1000
validation: {instances: 512, every: 2000}
precision: half
