# The five-dimensional rows of Table I of Salemi, Nelson and Staum (2016), really simulated.
name: mg1-demo
seed: 1
simulator: {type: mg1, dimension: 5}
design: {type: sobol, points: 500}
replications: 64
run_length: {rule: whitt, rsd: 0.1}
prediction: {points: 150, margin: 0.1}
macro_replications: 50
metamodels: [mls, mls-deriv, wls]
sweep:
  - {run_length.rsd: [0.05, 0.1, 0.25]}
published: {file: published/salemi-relative-difference.csv, table: 2016-V}
