base: train-paper
about: The paper's own recipe at width 32
model: {width: 32, hidden: 64}
validation: {instances: 256, every: 250, samples: 1000}
precision: half
