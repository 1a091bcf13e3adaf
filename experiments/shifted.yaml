about: Held-out instances of the kind that train-shifted fine-tunes for
cases:
  - generator: {preset: busy, scale: [16, 8, 120], intercept: [0.2, 0.8], hotspot: 0.5}
methods: [corais:greedy, corais:1000, untrained:1000, earliest]
metrics: [gap]
figures: []
