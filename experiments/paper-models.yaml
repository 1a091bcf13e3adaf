# corais sweep paper-models --backend cuda --slurm --out runs/paper-models
base: paper-model
about: The paper's 16 models, each as a Slurm job on one GPU
points:
  - {data.generator.scale: [10, 5, 50], evaluate.cases.0.generator.scale: [10, 5, 50]}
  - {data.generator.scale: [10, 5, 100], evaluate.cases.0.generator.scale: [10, 5, 100]}
  - {data.generator.scale: [20, 10, 50], evaluate.cases.0.generator.scale: [20, 10, 50]}
  - {data.generator.scale: [20, 10, 100], evaluate.cases.0.generator.scale: [20, 10, 100]}
grid:
  model.network: [corais, fc1, fc2, fc3]
slurm: {gpus: 1, cpus: 4, time: "24:00:00"} # after a job's time is out, the same command resumes it
