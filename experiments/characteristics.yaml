about: The paper's three characteristics, with 100 equal requests submitted to edge A
paper: true
instances: 200
cases:
  - label: LB # load balancing: equal edges, equal backlogs
    generator: &burst {scale: [10, 5, 100], hotspot: 1, input: [0.5, 0.5], output: [0.05, 0.05]}
    edges:
      - {id: A, position: [0.5, 0.5], replicas: 2, compute: [0.05, 0.6], workload: {local_compute: 0.6}}
      - {id: B, position: [0.7, 0.5], replicas: 2, compute: [0.05, 0.6], workload: {local_compute: 0.6}}
      - {id: C, position: [0.5, 0.7], replicas: 2, compute: [0.05, 0.6], workload: {local_compute: 0.6}}
      - {id: D, position: [0.3, 0.5], replicas: 2, compute: [0.05, 0.6], workload: {local_compute: 0.6}}
      - {id: E, position: [0.5, 0.3], replicas: 2, compute: [0.05, 0.6], workload: {local_compute: 0.6}}
    claims: ["requests: A = B = C = D = E", "time: A = B = C = D = E"]
  - label: WP # workload perception: equal edges, falling backlogs
    generator: *burst
    edges:
      - {id: A, position: [0.5, 0.5], replicas: 2, compute: [0.05, 0.6], workload: {local_compute: 1.6}}
      - {id: B, position: [0.7, 0.5], replicas: 2, compute: [0.05, 0.6], workload: {local_compute: 1.2}}
      - {id: C, position: [0.5, 0.7], replicas: 2, compute: [0.05, 0.6], workload: {local_compute: 0.9}}
      - {id: D, position: [0.3, 0.5], replicas: 2, compute: [0.05, 0.6], workload: {local_compute: 0.6}}
      - {id: E, position: [0.5, 0.3], replicas: 2, compute: [0.05, 0.6], workload: {local_compute: 0.4}}
    claims: ["requests: E >= D >= C >= B > A", "time: A = B = C = D = E"]
  - label: HA # heterogeneity awareness: ever faster edges, equal backlogs
    generator: *burst
    edges:
      - {id: A, position: [0.5, 0.5], replicas: 2, compute: [0.05, 1.0], workload: {local_compute: 0.6}}
      - {id: B, position: [0.7, 0.5], replicas: 2, compute: [0.05, 0.8], workload: {local_compute: 0.6}}
      - {id: C, position: [0.5, 0.7], replicas: 2, compute: [0.05, 0.6], workload: {local_compute: 0.6}}
      - {id: D, position: [0.3, 0.5], replicas: 2, compute: [0.05, 0.5], workload: {local_compute: 0.6}}
      - {id: E, position: [0.5, 0.3], replicas: 2, compute: [0.05, 0.4], workload: {local_compute: 0.6}}
    claims: ["requests: E > D > C > B > A", "time: A = B = C = D = E"]
methods: [corais:1000, untrained:1000, earliest, search@corais:1000]
metrics: [gap, cost]
figures: []
notes: ["The paper does not state its edges, so these are ours. Instances differ in their requests' destinations and in the samples drawn."]
