kind: simulation
about: One stream in the simulator, and through a scheduler and six edge processes
seed: 1
methods: [earliest, soonest, dispatcher]
against: soonest
sites: {count: 6}
generator: {preset: busy, transfer_cost: 0.5}
arrivals: {count: 1500, load: 0.85}
mobility: 0.3
decision_time: 0
live: 0.5 # real seconds for each simulated one
