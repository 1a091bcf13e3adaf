about: The scores on a model's card
cases:
  - generator: {preset: calibrated, scale: [10, 5, 100]}
methods: [corais:greedy, corais:100, corais:1000, earliest]
metrics: [gap]
figures: []
