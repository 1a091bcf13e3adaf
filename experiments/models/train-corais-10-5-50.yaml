base: train-small
about: The equal-budget corais model at (10, 5, 50)
seed: 1
model: {network: corais}
data:
  generator: {scale: [10, 5, 50]}
precision: half
