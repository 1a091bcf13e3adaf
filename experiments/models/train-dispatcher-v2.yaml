base: train-dispatcher
about: The default dispatcher, trained on from the model `dispatcher` with a horizon that follows each world's load
seed: 2
data:
  streams: {requests: 2400, horizon_growth: 1}
train: {init: dispatcher, steps: 900, learning_rate: 2.5e-3, entropy_weight: 0.01}
validation: {instances: 48, every: 300}
