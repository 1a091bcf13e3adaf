about: The generator as the paper states it, and as calibrated, against the paper's rows that need no model
paper: true
cases:
  - generator: {preset: stated, scale: [10, 5, 100]}
  - generator: {preset: calibrated, scale: [10, 5, 100]}
  - generator: {preset: stated, scale: [20, 10, 200]}
  - generator: {preset: calibrated, scale: [20, 10, 200]}
  - generator: {preset: stated, scale: [200, 100, 2000]}
  - generator: {preset: calibrated, scale: [200, 100, 2000]}
methods: [local, predicted, random:100, random:1000, untrained:1000, corais:1000, earliest, search@corais:1000]
metrics: [gap, cost]
figures:
  - {kind: gap-scale, cases: [0, 1, 2, 3], methods: [local, random:1000, earliest]}
notes: ["The paper's figures stand beside both presets. The one that made its tables should match them in the local, predicted and random rows."]
