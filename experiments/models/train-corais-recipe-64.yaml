base: train-paper
about: The paper's own recipe at width 64
model: {width: 64, hidden: 128}
validation: {instances: 256, every: 250, samples: 1000}
precision: half
