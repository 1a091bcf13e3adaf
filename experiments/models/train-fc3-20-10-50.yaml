base: train-small
about: The equal-budget fc3 model at (20, 10, 50)
seed: 1
model: {network: fc3}
data:
  generator: {scale: [20, 10, 50]}
precision: half
