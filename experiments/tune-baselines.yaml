about: Settings of the genetic algorithm and the particle swarm, on instances that no other table has
parts:
  - name: makespan
    about: The makespan
    seed: 77
    instances: 30
    cases:
      - {label: calibrated, generator: {scale: [10, 5, 100]}}
      - {label: unrelated, generator: {preset: busy, scale: [16, 8, 200], times: [0.3, 3], forbidden: 0.2}}
    # After the budget: the population, the probability of a crossover and the mean number of mutations; or the
    # particles, their own pull, the swarm's pull and the mean number of mutations.
    methods: &settings [
      "genetic:10ms,2,0.2,1", "genetic:10ms,2,0.2,2", "genetic:10ms,2,0.9,1", "genetic:10ms,2,0.9,2",
      "genetic:10ms,4,0.2,1", "genetic:10ms,4,0.2,2", "genetic:10ms,4,0.9,1", "genetic:10ms,4,0.9,2",
      "genetic:10ms,16,0.2,1", "genetic:10ms,16,0.2,2", "genetic:10ms,16,0.9,1", "genetic:10ms,16,0.9,2",
      "genetic:10ms,64,0.2,1", "genetic:10ms,64,0.2,2", "genetic:10ms,64,0.9,1", "genetic:10ms,64,0.9,2",
      "swarm:10ms,3,0.9,0.1,1", "swarm:10ms,3,0.9,0.1,2", "swarm:10ms,3,0.5,0.5,1", "swarm:10ms,3,0.5,0.5,2",
      "swarm:10ms,3,0.6,0.1,1", "swarm:10ms,3,0.6,0.1,2", "swarm:10ms,8,0.9,0.1,1", "swarm:10ms,8,0.9,0.1,2",
      "swarm:10ms,8,0.5,0.5,1", "swarm:10ms,8,0.5,0.5,2", "swarm:10ms,8,0.6,0.1,1", "swarm:10ms,8,0.6,0.1,2",
      "swarm:10ms,24,0.9,0.1,1", "swarm:10ms,24,0.9,0.1,2", "swarm:10ms,24,0.5,0.5,1", "swarm:10ms,24,0.5,0.5,2",
      "swarm:10ms,24,0.6,0.1,1", "swarm:10ms,24,0.6,0.1,2",
    ]
    metrics: [gap]
    figures: []
  - name: deadlines
    about: Deadlines and energy
    seed: 77
    instances: 30
    objective: {missed: 1, energy: 0.01}
    cases:
      - label: 50 requests
        generator: {preset: busy, scale: [10, 5, 50], transfer_cost: 1, deadline: [0.5, 3], weight: [0.5, 2], power: [10, 100]}
      - label: 200 requests
        generator: {preset: busy, scale: [20, 10, 200], transfer_cost: 1, deadline: [0.5, 5], weight: [0.5, 2], power: [10, 100]}
    methods: *settings
    reference: search:200000
    metrics: [gap]
    figures: []
