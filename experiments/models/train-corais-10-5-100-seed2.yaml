base: train-small
about: The equal-budget corais model at (10, 5, 100), seed 2
seed: 2
model: {network: corais}
data:
  generator: {scale: [10, 5, 100]}
precision: half
