kind: simulation
about: Ten edges under a Poisson stream. Each seed draws other edges and other requests
sites: {count: 10}
generator: {preset: busy, transfer_cost: 0.5}
arrivals: {count: 1000, load: 0.85}
mobility: 0.3
decision_time: 0
