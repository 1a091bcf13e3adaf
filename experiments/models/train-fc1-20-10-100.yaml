base: train-small
about: The equal-budget fc1 model at (20, 10, 100)
seed: 1
model: {network: fc1}
data:
  generator: {scale: [20, 10, 100]}
precision: half
