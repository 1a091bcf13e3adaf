# Run this with `corais simulate FILE`. `corais schema simulation` describes every key.
kind: simulation
about: Ten edges in two regions under a Poisson stream, with a hot spot and one outage
seed: 1
methods: [local, random:100, corais:1000, pairwise:aware, untrained-pairwise:aware, earliest, search:2000]
sites: {count: 10, regions: 2} # or {file: sites.csv}, with latitude and longitude
generator: {preset: busy, transfer_cost: 1, hotspot: 0.1} # the edges' speeds and the requests' sizes
arrivals: {count: 5000, rate: 25} # without `rate`, one burst; or {file: trace.csv, time: COLUMN, input: COLUMN}
mobility: 0.3 # the share of clients that move on before their result comes
latency: 0.002
gather: 0.5 # seconds between a request and the round that places it
decision_time: 0.005 # leave it out to charge each method's measured time
noise: 0.1
outages:
  - {edge: e3, from: 60, until: 90}
# seeds: 10 # repeats, for intervals
# failures: {mean_up: 600, mean_down: 30}
# services: {detect: {share: 3}, translate: {share: 1, coverage: 0.5}}
