kind: train
about: The paper's sizes, inputs, loss and hyperparameters
seed: 1
model: {network: corais, width: 256, heads: 8, hidden: 512, edge_layers: 5, request_layers: 3, clip: 10}
data:
  generator: {preset: calibrated, scale: [10, 5, 100]}
train:
  steps: 40000
  batch_size: 128
  shards: 2 # the paper used two GPUs
  samples: 64
  learning_rate: 1.0e-5
  policy_weight: 10
  entropy_weight: 0.5
  checkpoint_every: 100
validation: {instances: 128, every: 100}
