version: 1
about: The paper's own recipe at width 64
seed: 1
backend: flex
model:
  network: corais
  width: 64
  heads: 8
  hidden: 128
  edge_layers: 5
  request_layers: 3
  clip: 10.0
  norm: batch
  derived_features: false
data:
  generator:
    preset: calibrated
    scale:
    - 10
    - 5
    - 100
  mix: []
  file: null
train:
  steps: 40000
  batch_size: 128
  shards: 2
  samples: 64
  learning_rate: 0.00001
  schedule: constant
  policy_weight: 10.0
  entropy_weight: 0.5
  entropy_end: null
  entropy_per_request: false
  baseline: sample-mean
  advantage: raw
  baseline_decay: 0.8
  rollout_every: 250
  clip: null
  reward: makespan
  init: null
  checkpoint_every: 100
validation:
  instances: 256
  every: 250
  samples: 1000
  seed: 0
precision: half
