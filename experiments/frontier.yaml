about: Gap against decision time, from microseconds to seconds
instances: 30
cases:
  - generator: {preset: calibrated, scale: [10, 5, 100]}
  - generator: {preset: busy, scale: [10, 5, 200]}
  - {generator: {preset: calibrated, scale: [200, 100, 2000]}, at_most: 20}
  - {generator: {preset: busy, scale: [200, 100, 4000]}, at_most: 20}
methods: [
  local, predicted, random:1, random:100, random:1000, earliest,
  search:100us, search:1ms, search:10ms, search:100ms, search:1s,
  earliest+search:1ms, earliest+search:10ms, earliest+search:100ms,
  corais:greedy, corais:100, corais:1000, corais:aware, untrained:1000, untrained:aware,
  corais:aware+search:1ms, corais:aware+search:10ms, corais:aware+search:100ms,
  fc1:1000, fc2:1000, fc3:1000, fc1:aware+search:10ms, fc2:aware+search:10ms, fc3:aware+search:10ms,
  pairwise:greedy, pairwise:100, pairwise:1000, pairwise:aware, untrained-pairwise:aware,
  pairwise:aware+search:1ms, pairwise:aware+search:10ms, pairwise:aware+search:100ms,
]
stored: [milp:1s, milp:10s]
stored_instances: 20
reference: search:3000000
metrics: [gap, time]
figures:
  - kind: gap-time # methods on their own
    methods: [local, random:1, random:100, random:1000, earliest, search:100us, search:1ms, search:10ms, search:100ms, search:1s,
      corais:greedy, corais:100, corais:1000, pairwise:greedy, pairwise:100, pairwise:1000, milp:1s, milp:10s]
  - kind: gap-time # load-aware decoding, and each method as a start for search
    methods: [corais:aware, untrained:aware, pairwise:aware, untrained-pairwise:aware,
      earliest+search:1ms, earliest+search:10ms, earliest+search:100ms,
      corais:aware+search:1ms, corais:aware+search:10ms, corais:aware+search:100ms,
      pairwise:aware+search:1ms, pairwise:aware+search:10ms, pairwise:aware+search:100ms]
  - kind: gap-time # the ablations and the rest
    methods: [predicted, untrained:1000, fc1:1000, fc2:1000, fc3:1000, corais:1000, fc1:aware+search:10ms, fc2:aware+search:10ms, fc3:aware+search:10ms]
