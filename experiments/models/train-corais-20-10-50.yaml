base: train-small
about: The equal-budget corais model at (20, 10, 50)
seed: 1
model: {network: corais}
data:
  generator: {scale: [20, 10, 50]}
precision: half
