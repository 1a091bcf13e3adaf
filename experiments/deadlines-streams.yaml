kind: simulation
about: Missed deadlines in streams, by load
seed: 1
seeds: 3
objective: {missed: 1}
late: drop
methods: [dispatcher-deadlines, admission:case, admission, soonest, round-robin]
against: admission:case
sites: {count: 10}
generator: {preset: busy, transfer_cost: 0.5, tail: 0.7, deadline: [0.2, 0.6], deadline_per_work: [0.5, 2], weight: [0.5, 2]}
arrivals: {count: 6000}
mobility: 0.3
decision_time: 0
cases:
  - {label: load 0.7, set: {arrivals.load: 0.7}}
  - {label: load 0.85, set: {arrivals.load: 0.85}}
  - {label: load 1, draw: true, set: {arrivals.load: 1}}
  - {label: load 1.3, set: {arrivals.load: 1.3}}
