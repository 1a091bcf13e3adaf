base: train-small
about: The equal-budget fc3 model at (10, 5, 50)
seed: 1
model: {network: fc3}
data:
  generator: {scale: [10, 5, 50]}
precision: half
