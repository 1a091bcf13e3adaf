base: train-small
about: The equal-budget fc2 model at (20, 10, 100)
seed: 1
model: {network: fc2}
data:
  generator: {scale: [20, 10, 100]}
precision: half
