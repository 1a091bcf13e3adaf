# Start this with `corais scheduler FILE`. `corais schema scheduler` describes every key.
kind: scheduler
about: A commented scheduler to start from
listen: 127.0.0.1:7700 # any other host needs CORAIS_TOKEN or `token_file`
method: earliest # any method from `corais list`
transfer_cost: 0.1 # seconds for a megabyte over one unit of distance
gather: 0.01 # seconds that requests gather before a round
neighbours: [] # other regions' schedulers, as HOST:PORT
