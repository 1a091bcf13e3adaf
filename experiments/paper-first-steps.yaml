base: paper-model
about: The first steps of the paper's recipe at its full width, validated like the narrower ones
set:
  validation.instances: 256
  validation.every: 125
  validation.samples: 1000
  evaluate.methods: [corais:greedy, corais:1000]
points:
  - {model.width: 256, train.steps: 1500}
