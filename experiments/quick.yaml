about: The paper's first table at (10, 5, 100), with the default models
paper: true
cases:
  - generator: {scale: [10, 5, 100]}
methods:
  - local
  - predicted
  - random:1
  - random:100
  - random:1000
  - untrained:1000
  - corais:greedy
  - corais:100
  - corais:1000
  - pairwise:greedy
  - pairwise:100
  - earliest
  - search@corais:1000
  - search:10ms
stored: [milp:1s, milp:10s]
stored_instances: 20
