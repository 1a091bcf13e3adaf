about: The paper's large-scale test, with a CoRaiS that is trained at (10, 5, 100) alone
models: {corais: corais-v1, untrained: corais-v1}
paper: true
instances: 20
cases:
  - generator: {scale: [200, 100, 2000]}
  - generator: {scale: [600, 300, 4000]}
  - generator: {scale: [1000, 500, 6000]}
  - generator: {scale: [2000, 1000, 10000]}
  - generator: {scale: [2000, 1000, 15000]}
methods: [local, predicted, random:100, pairwise:greedy, earliest, search:1s]
stored: [random:500, random:1000, corais:10, corais:100, corais:500, corais:1000, untrained:1000, milp:5s, milp:10s]
stored_instances: 20
also_against: corais:1000
metrics: [cost, gap, time]
figures:
  - {kind: gap-scale, methods: &drawn [local, random:1000, corais:10, corais:1000, pairwise:greedy, earliest, search:1s]}
  - {kind: time-scale, methods: *drawn}
