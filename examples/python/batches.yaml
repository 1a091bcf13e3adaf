about: A PyTorch network beside ours
instances: 100
cases:
  - generator: {scale: [10, 5, 100]}
methods:
  - {method: "torch:greedy", label: "PyTorch, greedy"}
  - {method: "torch:100", label: "PyTorch, best of 100"}
  - {method: "control:100", label: "Untrained, best of 100"}
  - corais:100
  - earliest
metrics: [gap, time]
