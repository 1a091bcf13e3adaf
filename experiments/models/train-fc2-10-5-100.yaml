base: train-small
about: The equal-budget fc2 model at (10, 5, 100)
seed: 1
model: {network: fc2}
data:
  generator: {scale: [10, 5, 100]}
precision: half
