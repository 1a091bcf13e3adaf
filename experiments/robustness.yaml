about: The default models away from the paper's generator
instances: 40
cases:
  - {label: calibrated, generator: {preset: calibrated, scale: [10, 5, 100]}}
  - label: no queues or results
    generator: {preset: busy, scale: [5, 5, 200], backlog: [0, 0], output: [0, 0]}
  - label: idle, 100 requests
    generator: {scale: [5, 5, 100], backlog: [0, 0], intercept: [0.1, 0.4], slope: [0.08, 0.32], sizes: &three [[2.6, 50], [7.9, 30], [18.6, 20]], transfer_cost: 0.1}
  - label: idle, 1000 requests
    generator: {scale: [8, 8, 1000], backlog: [0, 0], intercept: [0.1, 0.4], slope: [0.08, 0.32], sizes: *three, transfer_cost: 0.1}
  - label: heavy tail
    generator: {preset: busy, scale: [6, 6, 100], backlog: [0, 0], tail: 0.7, transfer_cost: 0.5}
  - {label: varied, generator: {preset: varied, scale: [16, 8, 200]}}
methods: [corais:greedy, corais:1000, random:1000, pairwise:greedy, pairwise:100, earliest, search@corais:1000]
metrics: [gap]
figures: [{kind: gap-scale}]
