# Run this with `corais sweep FILE --out DIR`, and add --slurm on a cluster.
kind: sweep
about: Two learning rates on three seeds
train: train-compact # leave it out to sweep an evaluation alone
evaluate: example # its `corais` rows use each point's model
set: # for every point; `evaluate.` sends a key to the evaluation
  train.steps: 500
  evaluate.instances: 20
grid: # every combination is run
  train.learning_rate: [0.001, 0.003]
# points: # or list the settings one by one
#   - {model.norm: layer}
#   - {train.baseline: rollout, train.rollout_every: 100}
seeds: [1, 2, 3]
shards: 1 # tasks for each evaluation
slurm:
  # partition: gpu
  gpus: 0 # with GPUs, also pass --backend cuda
  cpus: 1
  time: "00:30:00"
  options: [] # further arguments to sbatch, such as --mem=8G
