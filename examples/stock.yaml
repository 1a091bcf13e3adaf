kind: train
about: The network of stock.rs
model: {network: stock, width: 16, dropout: 0.1}
train: {steps: 300, batch_size: 8, samples: 16, learning_rate: 0.02, entropy_weight: 0}
validation: {instances: 32, every: 100}
