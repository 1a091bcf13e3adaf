base: train-small
about: The equal-budget corais model at (10, 5, 100), seed 3
seed: 3
model: {network: corais}
data:
  generator: {scale: [10, 5, 100]}
precision: half
