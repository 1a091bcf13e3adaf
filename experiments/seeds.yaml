about: One recipe on three seeds, to show how much of a difference between models is noise
cases:
  - {label: seed 1, models: {corais: corais-10-5-100}}
  - {label: seed 2, models: {corais: corais-10-5-100-seed2}}
  - {label: seed 3, models: {corais: corais-10-5-100-seed3}}
methods: [corais:greedy, corais:100, corais:1000, untrained:1000, earliest, search@corais:1000]
metrics: [gap]
figures: []
notes: ["Every column has the same instances, at (10, 5, 100)."]
