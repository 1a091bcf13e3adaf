about: The paper's generalization test, with a CoRaiS that is trained at (10, 5, 100) alone
models: {corais: corais-v1}
paper: true
cases:
  - generator: {scale: [20, 10, 200]}
  - generator: {scale: [60, 30, 400]}
  - generator: {scale: [100, 50, 600]}
  - generator: {scale: [100, 50, 800]}
methods: [
  local, predicted, random:1000, corais:greedy, corais:100, corais:1000,
  untrained:1000, pairwise:greedy, earliest, search@corais:1000, milp:50ms,
]
stored: [milp:1s, milp:5s, milp:10s]
stored_instances: 20
metrics: [gap, time, time-deviation]
figures:
  - {kind: gap-scale, methods: &drawn [local, random:1000, corais:greedy, corais:1000, pairwise:greedy, earliest, search@corais:1000]}
  - {kind: time-scale, methods: *drawn}
