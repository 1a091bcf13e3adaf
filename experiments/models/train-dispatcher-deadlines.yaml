base: train-dispatcher-deadlines-short
about: The dispatcher for deadlines and energy, trained on generated streams. It may refuse requests
seed: 2
data:
  # Under a slight overload the queues take thousands of requests to fill, so short episodes never show what a large
  # request costs.
  streams: {requests: 4000, edges: [3, 16], load: [0.7, 1.35], deadlines: [1.8, 10]}
train: {init: dispatcher-deadlines-short, steps: 1100, samples: 3, learning_rate: 3.0e-3, entropy_weight: 0.01}
validation: {instances: 48, every: 275}
