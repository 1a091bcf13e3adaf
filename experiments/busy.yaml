about: The same comparison with 40 requests an edge and no very fast edges, where the backlog does not decide the answer
cases:
  - generator: {preset: busy, scale: [10, 5, 200]}
  - generator: {preset: busy, scale: [20, 10, 400]}
  - generator: {preset: busy, scale: [40, 20, 800]}
methods: [
  local, predicted, random:1000, corais:greedy, corais:100, corais:1000, untrained:1000,
  corais:aware, untrained:aware, pairwise:greedy, pairwise:100, pairwise:aware, untrained-pairwise:aware,
  earliest, search@corais:1000,
]
stored: [milp:1s, milp:10s]
stored_instances: 20
reference: search:3000000
metrics: [gap, time]
figures:
  - {kind: gap-scale, methods: [local, corais:1000, pairwise:100, pairwise:aware, untrained-pairwise:aware, earliest, search@corais:1000]}
