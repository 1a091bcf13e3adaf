kind: train
about: The network and the reward of network.rs
model: {network: mine, width: 16}
train: {reward: frugal, steps: 300, batch_size: 8, samples: 16, learning_rate: 0.02, entropy_weight: 0}
validation: {instances: 32, every: 100}
