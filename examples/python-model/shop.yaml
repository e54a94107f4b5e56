# Running this spec runs model.py.
simulator:
  type: command
  command: [python3, model.py]
  inputs: {staff: [3, 10], load: [0.5, 0.9]}
design: {type: sobol, points: 40}
replications: 5
run_length: {rule: fixed, length: 1000}
prediction: {points: 20}
reference: {replications: 40}
macro_replications: 2
metamodels: [additive, kriging]
