# Run this with `corais run FILE`, and change any key for one run with --set key=value.
# `corais schema experiment` describes every key, and `corais list` shows the methods.
about: A commented experiment to start from
seed: 1 # decides the instances and the samples
instances: 50 # in each case
backend: flex # where networks run

cases: # the table's columns
  - generator: {preset: calibrated, scale: [10, 5, 100]} # edges in all, edges of the region, requests
  - label: heavy tails
    generator: {preset: busy, scale: [10, 5, 100], tail: 1.0} # any range of the preset can be changed
  # - file: my-instances.jsonl

methods: # its rows
  - local
  - earliest
  - corais:1000
  - untrained:1000 # the same network before training
  - search@corais:1000 # local search, given the time that the network took

# models: {corais: runs/mine/model.safetensors} # in place of the shipped model
reference: search:1000000 # gaps are against this, unless a better schedule is stored
metrics: [gap, cost, time]
figures:
  - kind: gap-time # or gap-scale, time-scale, or learning for the table's `curves`
