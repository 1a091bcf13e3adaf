kind: sweep
about: Which one change to the paper's recipe helps most, in short runs at width 32
train: train-corais-recipe-32
evaluate: scorecard
set:
  train.steps: 500
  validation.every: 500
  validation.samples: 100
  evaluate.methods: [corais:greedy, corais:1000]
points:
  - {train.learning_rate: 1.0e-5} # the paper's
  - {train.learning_rate: 1.0e-4}
  - {train.learning_rate: 1.0e-3}
  - {model.derived_features: true}
  - {train.entropy_weight: 5}
  - {train.baseline: counterfactual}
  # A short run favours a high rate, and may hide what the others do. So they also run on top of it.
  - {train.learning_rate: 1.0e-3, model.derived_features: true}
  - {train.learning_rate: 1.0e-3, train.entropy_weight: 5}
  - {train.learning_rate: 1.0e-3, train.baseline: counterfactual}
seeds: [1, 2, 3]
