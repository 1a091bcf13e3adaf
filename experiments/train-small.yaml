base: train-compact
about: The compact recipe at half the width; the equal-budget models build on it
model: {width: 32, heads: 2, hidden: 64}
