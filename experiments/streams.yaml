kind: simulation
about: The dispatcher and its strongest rivals, on streams of requests
seed: 1
seeds: 5
methods: [dispatcher, untrained-dispatcher, soonest, least-work, marginal, tuned, tuned:case, lookahead, optimum]
against: soonest
sites: {count: 10}
generator: {preset: busy, transfer_cost: 0.5}
arrivals: {count: 6000, load: 0.85}
mobility: 0.3
decision_time: 0
cases:
  - {label: "light tail, load 0.5", group: light tail, set: {arrivals.load: 0.5}}
  - {label: "light tail, load 0.7", group: light tail, set: {arrivals.load: 0.7}}
  - {label: "light tail, load 0.85", group: light tail, draw: true, set: {arrivals.load: 0.85}}
  - {label: "light tail, load 0.95", group: light tail, set: {arrivals.load: 0.95}}
  - {label: "heavy tail, load 0.5", group: heavy tail, set: {arrivals.load: 0.5, generator.tail: 1}}
  - {label: "heavy tail, load 0.7", group: heavy tail, set: {arrivals.load: 0.7, generator.tail: 1}}
  - {label: "heavy tail, load 0.85", group: heavy tail, draw: true, set: {arrivals.load: 0.85, generator.tail: 1}}
  - {label: "heavy tail, load 0.95", group: heavy tail, set: {arrivals.load: 0.95, generator.tail: 1}}
  - {label: short bursts, set: {arrivals.load: 0.7, arrivals.bursts: {factor: 4, share: 0.25, requests: 30}}}
  - {label: long bursts, set: {arrivals.load: 0.7, arrivals.bursts: {factor: 4, share: 0.25, requests: 300}}}
  - {label: 5 edges, set: {sites.count: 5}}
  - {label: 30 edges, set: {sites.count: 30}}
  - {label: 100 edges, set: {sites.count: 100}}
  - label: Park # the default setting of Park's load-balancing problem (Mao et al., 2019)
    draw: true
    set:
      sites.count: null
      generator.preset: calibrated
      generator.transfer_cost: 0
      seeds: 200 # for its heavy tail
      arrivals.count: 1000
      arrivals.load: null
      arrivals.rate: 0.0181818 # one in 55
      arrivals.pareto: {shape: 1.5, scale: 100}
      edges: &ten # speeds from 0.15 to 1.05
      - {id: e0, position: [0, 0], services: {s: {replicas: 1, compute: [0, 6.666667]}}}
      - {id: e1, position: [0, 0], services: {s: {replicas: 1, compute: [0, 4.000000]}}}
      - {id: e2, position: [0, 0], services: {s: {replicas: 1, compute: [0, 2.857143]}}}
      - {id: e3, position: [0, 0], services: {s: {replicas: 1, compute: [0, 2.222222]}}}
      - {id: e4, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1.818182]}}}
      - {id: e5, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1.538462]}}}
      - {id: e6, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1.333333]}}}
      - {id: e7, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1.176471]}}}
      - {id: e8, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1.052632]}}}
      - {id: e9, position: [0, 0], services: {s: {replicas: 1, compute: [0, 0.952381]}}}
  - label: Mao et al. # the example of their paper (ICLR 2019)
    set:
      sites.count: null
      generator.preset: calibrated
      generator.transfer_cost: 0
      generator.input: [100, 1000]
      seeds: 40
      arrivals.count: 1000
      arrivals.load: null
      arrivals.rate: 0.01
      edges: *ten
  # Two servers, whose optimum can be computed.
  - label: "speeds 1 and 1, load 0.7"
    set:
      sites.count: null
      generator.preset: calibrated
      generator.transfer_cost: 0
      arrivals.count: 40000
      arrivals.load: 0.7
      arrivals.exponential: {mean: 1}
      edges:
      - {id: e0, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1]}}}
      - {id: e1, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1]}}}
  - label: "speeds 1 and 1, load 0.9"
    draw: true
    set:
      sites.count: null
      generator.preset: calibrated
      generator.transfer_cost: 0
      arrivals.count: 40000
      arrivals.load: 0.9
      arrivals.exponential: {mean: 1}
      edges:
      - {id: e0, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1]}}}
      - {id: e1, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1]}}}
  - label: "speeds 1 and 3, load 0.8"
    set:
      sites.count: null
      generator.preset: calibrated
      generator.transfer_cost: 0
      arrivals.count: 40000
      arrivals.load: 0.8
      arrivals.exponential: {mean: 1}
      edges:
      - {id: e0, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1]}}}
      - {id: e1, position: [0, 0], services: {s: {replicas: 1, compute: [0, 0.333333]}}}
  - label: "speeds 1 and 6, load 0.6"
    set:
      sites.count: null
      generator.preset: calibrated
      generator.transfer_cost: 0
      arrivals.count: 40000
      arrivals.load: 0.6
      arrivals.exponential: {mean: 1}
      edges:
      - {id: e0, position: [0, 0], services: {s: {replicas: 1, compute: [0, 1]}}}
      - {id: e1, position: [0, 0], services: {s: {replicas: 1, compute: [0, 0.166667]}}}
