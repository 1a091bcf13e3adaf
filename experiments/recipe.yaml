about: The paper's own training recipe against ours
notes:
  - The curve paper-first-steps is the paper's recipe at its full width, 256. It ends before the recipe does.
  - In the sampled curves our runs take the best of 100 schedules, and those of the paper's recipe the best of 1,000.
  - The curves' CPU times come from different machines, and the paper's recipe had the slower one.
paper: true
cases:
  - label: our inputs and recipe
    generator: {scale: [10, 5, 100]}
  - label: its recipe at width 32
    generator: {scale: [10, 5, 100]}
    models: {corais: corais-recipe-32}
  - label: its recipe at width 64
    generator: {scale: [10, 5, 100]}
    models: {corais: corais-recipe-64}
methods: [corais:greedy, corais:100, corais:1000, earliest]
metrics: [gap]
curves: [corais-recipe-32, corais-recipe-64, paper-first-steps, corais-10-5-100, corais-v1]
sweeps: [paper-first-steps, recipe-changes]
figures: [{kind: learning}]
verdicts:
  - {claim: The architecture can reach the paper's gap, table: recipe, cases: [0], row: corais:1000, at_most: 1.0274}
  - {claim: The paper's recipe reaches it at width 32, table: recipe, cases: [1], row: corais:1000, at_most: 1.0274}
  - {claim: The paper's recipe reaches it at width 64, table: recipe, cases: [2], row: corais:1000, at_most: 1.0274}
