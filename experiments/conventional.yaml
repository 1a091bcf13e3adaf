about: The paper's conventional test, with each network trained at its scale on an equal budget
paper: true
cases:
  - generator: {scale: [10, 5, 50]}
    models: {corais: corais-10-5-50, fc1: fc1-10-5-50, fc2: fc2-10-5-50, fc3: fc3-10-5-50}
  - generator: {scale: [10, 5, 100]}
    models: {corais: corais-10-5-100, fc1: fc1-10-5-100, fc2: fc2-10-5-100, fc3: fc3-10-5-100}
  - generator: {scale: [20, 10, 50]}
    models: {corais: corais-20-10-50, fc1: fc1-20-10-50, fc2: fc2-20-10-50, fc3: fc3-20-10-50}
  - generator: {scale: [20, 10, 100]}
    models: {corais: corais-20-10-100, fc1: fc1-20-10-100, fc2: fc2-20-10-100, fc3: fc3-20-10-100}
methods: [
  local, predicted, random:1, random:100, random:1000,
  fc1:greedy, fc2:greedy, fc3:greedy, corais:greedy,
  fc1:100, fc2:100, fc3:100, corais:100,
  fc1:1000, fc2:1000, fc3:1000, corais:1000,
  untrained:1000, earliest, search@corais:1000,
  milp:20ms, milp:50ms,
]
stored: [milp:1s, milp:5s, milp:10s]
stored_instances: 20
metrics: [gap, time, time-deviation]
figures:
  - {kind: gap-time, cases: [1], methods: [local, random:1, random:100, random:1000, corais:greedy, corais:100, corais:1000, earliest, search@corais:1000, milp:1s, milp:5s, milp:10s]}
  - {kind: gap-scale, methods: [fc1:greedy, fc2:greedy, fc3:greedy, corais:greedy, earliest]}
  - {kind: gap-scale, methods: [fc1:1000, fc2:1000, fc3:1000, corais:1000, earliest]}
curves: [corais-10-5-100, fc1-10-5-100, fc2-10-5-100, fc3-10-5-100]
