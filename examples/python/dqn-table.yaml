base: deadlines.yaml
about: DQN beside our methods, on five edges with deadlines
seeds: 5
methods:
  - {method: dqn, label: DQN}
  - {method: control, label: Untrained DQN}
  - soonest
  - admission:case
  - dispatcher-deadlines
metrics: [missed]
