about: The paper's own training recipe against ours. Its runs are unfinished, so only ours has test rows
notes: ["In the sampled curves our runs take the best of 100 schedules, and those of the paper's recipe the best of 1,000."]
paper: true
cases:
  - label: our inputs and recipe
    generator: {scale: [10, 5, 100]}
methods: [corais:greedy, corais:1000, earliest]
metrics: [gap]
curves: [corais-recipe-32, corais-10-5-100, corais-v1]
figures: [{kind: learning}]
verdicts:
  - {claim: The architecture can reach the paper's gap, table: recipe, cases: [0], row: corais:1000, at_most: 1.0274}
  - {claim: The paper's recipe reaches it, table: recipe, cases: [1], row: corais:1000, at_most: 1.0274}
