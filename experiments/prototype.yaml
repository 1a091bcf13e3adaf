kind: prototype
version: 1
about: The paper's prototype, on a scheduler and five edge processes with emulated hardware
seed: 1
backend: flex
methods: [corais:1000, local, predicted, random:1000, pairwise:100, earliest]
requests: [50, 100, 200, 500, 1000]
requests_a_cell: 200
time_scale: 0.1
payload_scale: 0.001
# The replicas are the paper's. It does not state its compute functions: these are ours,
# chosen so that the `local` rows are of the size of the paper's.
edges:
  - {position: [0.2, 0.2], replicas: 2, compute: [0.16, 0.10]}
  - {position: [0.8, 0.2], replicas: 4, compute: [0.40, 0.32]}
  - {position: [0.5, 0.5], replicas: 3, compute: [0.25, 0.15]}
  - {position: [0.2, 0.8], replicas: 3, compute: [0.30, 0.22]}
  - {position: [0.8, 0.8], replicas: 1, compute: [0.10, 0.08]}
inputs: [[2.6, 50], [7.9, 30], [18.6, 20]] # the paper's megabytes, and their shares
output: 0.1
transfer_cost: 0.1
gather_a_request: 0.003
distributions:
  - {name: equal, sources: [1, 1, 1, 1, 1], destinations: [1, 1, 1, 1, 1]}
  - {name: shifted, sources: [50, 20, 20, 5, 5], destinations: [10, 10, 40, 25, 15]}
