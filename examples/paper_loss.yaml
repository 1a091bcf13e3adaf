kind: train
about: A small network, trained by the algorithm of paper_loss.rs
model: {width: 32, heads: 2, hidden: 64, edge_layers: 3, request_layers: 1, derived_features: true}
train: {algorithm: paper, options: {c1: 10, c2: 0.5}, steps: 300, batch_size: 16, learning_rate: 1.5e-3}
validation: {instances: 64, every: 100}
