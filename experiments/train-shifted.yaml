kind: train
about: Fine-tunes the default CoRaiS for edges with large fixed costs and a hot spot
data:
  generator: {preset: busy, scale: [16, 8, 120], intercept: [0.2, 0.8], hotspot: 0.5}
train:
  init: corais
  steps: 1500
  batch_size: 16
  learning_rate: 5.0e-4
  schedule: one-cycle
  baseline: counterfactual
  temperature: 0.08
  samples: 8
  policy_weight: 0.125 # 1 / samples
  advantage: relative
  entropy_weight: 0.03
  entropy_end: 0.005
  entropy_per_request: true
  clip: 1
  checkpoint_every: 500
validation: {every: 500}
