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
  - {label: CoRaiS, model.network: corais}
  - {label: FC1, model.network: fc1}
  - {label: FC2, model.network: fc2}
  - {label: FC3, model.network: fc3}
  # The reading that is kindest to the paper: no skip connections where there is no attention,
  - {label: "FC1, plain layers", model.network: fc1, model.plain_layers: true}
  - {label: "FC2, plain layers", model.network: fc2, model.plain_layers: true}
  - {label: "FC3, plain layers", model.network: fc3, model.plain_layers: true}
  # and its learning rate too.
  - {label: "CoRaiS, rate 1e-5", model.network: corais, train.learning_rate: 1.0e-5}
  - {label: "FC1, plain layers, rate 1e-5", model.network: fc1, model.plain_layers: true, train.learning_rate: 1.0e-5}
  - {label: "FC2, plain layers, rate 1e-5", model.network: fc2, model.plain_layers: true, train.learning_rate: 1.0e-5}
  - {label: "FC3, plain layers, rate 1e-5", model.network: fc3, model.plain_layers: true, train.learning_rate: 1.0e-5}
seeds: [1, 2, 3]
