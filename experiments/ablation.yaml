kind: sweep
about: CoRaiS against FC1, FC2 and FC3 on the paper's inputs alone, at equal budgets
train: train-small
evaluate: scorecard
set:
  model.derived_features: false
  train.steps: 3000
  validation.every: 1000
  evaluate.methods: [corais:greedy, corais:1000]
points:
  - {model.network: corais}
  - {model.network: fc1}
  - {model.network: fc2}
  - {model.network: fc3}
  # The reading that is kindest to the paper: no skip connections where there is no attention,
  - {model.network: fc1, model.plain_layers: true}
  - {model.network: fc2, model.plain_layers: true}
  - {model.network: fc3, model.plain_layers: true}
  # and its learning rate too.
  - {model.network: corais, train.learning_rate: 1.0e-5}
  - {model.network: fc1, model.plain_layers: true, train.learning_rate: 1.0e-5}
  - {model.network: fc2, model.plain_layers: true, train.learning_rate: 1.0e-5}
  - {model.network: fc3, model.plain_layers: true, train.learning_rate: 1.0e-5}
seeds: [1, 2, 3]
