about: The paper's whole simulation section
include: [conventional, seeds, generalization, generalization-large, characteristics, calibration, busy]
instances_factor: 1 # raise this for more instances in every table
curves: [corais-10-5-100, fc1-10-5-100, fc2-10-5-100, fc3-10-5-100, paper-first-steps, compact-on-stated]
