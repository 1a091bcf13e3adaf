kind: sweep
about: REINFORCE against PPO, at about equal CPU time and at equal steps
train: train-ppo
evaluate: scorecard
set:
  validation.every: 700
  evaluate.methods: [corais:greedy, corais:100]
points:
  - {label: "PPO, 1,400 steps", train.steps: 1400}
  - &reinforce
    label: "REINFORCE, 1,400 steps"
    train.steps: 1400
    # These are the keys of train-small.
    train.algorithm: reinforce
    train.policy_weight: 0.015625
    train.advantage: relative
    train.entropy_weight: 0.15
    train.entropy_end: 0
    train.entropy_per_request: true
  - {<<: *reinforce, label: "REINFORCE, 4,500 steps", train.steps: 4500}
seeds: [1, 2, 3]
