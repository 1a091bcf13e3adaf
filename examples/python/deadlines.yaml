kind: simulation
about: Five edges under a stream with deadlines. Each seed draws other edges and other requests
objective: {missed: 1}
late: drop
sites: {count: 5}
generator: {preset: busy, transfer_cost: 0.5, tail: 0.7, deadline: [0.2, 0.6], deadline_per_work: [0.5, 2]}
arrivals: {count: 2000, load: 1}
mobility: 0.3
decision_time: 0
