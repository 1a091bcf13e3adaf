about: Deadlines and energy, in batches and in streams
instances: 50
objective: {missed: 1, energy: 0.01}
cases:
  - label: 50 requests # the network's training distribution
    generator: {preset: busy, scale: [10, 5, 50], transfer_cost: 1, deadline: [0.5, 3], weight: [0.5, 2], power: [10, 100]}
  - label: 200 requests
    generator: {preset: busy, scale: [20, 10, 200], transfer_cost: 1, deadline: [0.5, 5], weight: [0.5, 2], power: [10, 100]}
models: {pairwise: pairwise-deadlines, untrained-pairwise: pairwise-deadlines}
methods: [
  earliest, admission, untrained-pairwise:100, pairwise:greedy,
  pairwise:100, genetic@pairwise:100, swarm@pairwise:100, search@pairwise:100,
  genetic:10ms, swarm:10ms, search:10ms, pairwise:greedy+search:10ms,
]
reference: search:500000
metrics: [gap, missed, energy, time]
simulations: [deadlines-streams, deadlines-energy]
