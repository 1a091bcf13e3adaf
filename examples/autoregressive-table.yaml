about: An autoregressive network beside the paper's, which gives all its logits at once
instances: 100
cases:
  - generator: {scale: [10, 5, 100]}
models: {sequential: runs/autoregressive}
methods: [untrained-sequential:100, sequential:greedy, sequential:100, corais:greedy, corais:100, earliest]
metrics: [gap, time]
