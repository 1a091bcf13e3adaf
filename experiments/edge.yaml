# Start this with `corais edge FILE`. `corais schema edge` describes every key.
kind: edge
about: A commented edge to start from
id: a
listen: 127.0.0.1:7701 # any other host needs CORAIS_TOKEN or `token_file`
# scheduler: 127.0.0.1:7700 # without one, it runs its requests itself
position: [0, 0]
services:
  detect: {replicas: 2, compute: [0.05, 0.8]} # emulated: 0.05 s, and 0.8 s for each megabyte
  shout: {replicas: 1, compute: [0.01, 0.01], command: [tr, a-z, A-Z], time_limit: 10}
