base: train-compact
about: Fine-tunes the default CoRaiS for edges with large fixed costs and a hot spot
data:
  generator: {preset: busy, scale: [16, 8, 120], intercept: [0.2, 0.8], hotspot: 0.5}
train: {init: corais, steps: 1500, learning_rate: 5.0e-4, entropy_weight: 0.03}
