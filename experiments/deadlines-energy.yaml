base: deadlines-streams
about: Missed deadlines against energy, as the objective's weights vary
methods: [dispatcher-deadlines, admission:case, admission, soonest]
generator: {power: [10, 100]}
arrivals: {load: 0.7}
cases:
  - {label: energy 0, set: {objective.energy: 0}}
  - {label: energy 0.003, set: {objective.energy: 0.003}}
  - {label: energy 0.01, set: {objective.energy: 0.01}}
  - {label: energy 0.03, set: {objective.energy: 0.03}}
figures:
  - {x: energy, y: missed, across_cases: true}
