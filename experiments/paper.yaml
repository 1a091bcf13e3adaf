about: The paper's whole simulation section
include: [conventional, seeds, generalization, generalization-large, characteristics, calibration, busy, recipe]
instances_factor: 1 # raise this for more instances in every table
sweeps: [ablation]
curves: [corais-10-5-100, fc1-10-5-100, fc2-10-5-100, fc3-10-5-100, compact-on-stated]
# Where the paper has figures for one of these tests, they pass it.
verdicts:
  - {claim: CoRaiS is near the optimum at its training scale, table: conventional, row: corais:1000, at_most: 1.05}
  - claim: It is far better than Local, Predicted and Random
    table: conventional
    cases: [1]
    row: corais:1000
    ahead_of: [local, predicted, random:1000]
    by: 0.25
  - {claim: It decides in about 0.02 s, table: conventional, row: corais:1000, metric: time, at_most: 0.025}
  - {claim: An exact solver cannot match it in that time, table: conventional, row: corais:1000, ahead_of: [milp:20ms]}
  - claim: Both attention mechanisms matter, with our derived inputs
    table: conventional
    cases: [1]
    row: corais:1000
    ahead_of: [fc1:1000, fc2:1000, fc3:1000]
    by: 0.03
  - claim: Both matter, on the paper's inputs
    table: ablation
    row: CoRaiS
    ahead_of: [FC1, FC2, FC3]
    by: 0.03
  - claim: Both matter, against plain layers
    table: ablation
    row: CoRaiS
    ahead_of: ["FC1, plain layers", "FC2, plain layers", "FC3, plain layers"]
    by: 0.03
  - {claim: It generalises to medium scales with samples, table: generalization, row: corais:1000, at_most: 1.1}
  - {claim: It does so greedily too, table: generalization, row: corais:greedy, at_most: 1.1}
  - claim: It generalises to 15,000 requests
    table: generalization-large
    row: corais:1000
    metric: cost
    ahead_of: [local, predicted, random:1000]
    by: 0.25
  - claim: It has learned load balancing, workload perception and heterogeneity awareness
    table: characteristics
    row: corais:1000
    ahead_of: [untrained:1000]
