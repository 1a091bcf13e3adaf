base: train-small
about: The equal-budget fc1 model at (10, 5, 100)
seed: 1
model: {network: fc1}
data:
  generator: {scale: [10, 5, 100]}
precision: half
