# corais sweep paper-model --backend cuda --out runs/paper-model
kind: sweep
about: The paper's full-size model, trained by its own recipe and scored. It wants a GPU
train: train-paper
evaluate: scorecard
set:
  evaluate.paper: true
