# Table VI of Salemi, Nelson and Staum (2016), in a few minutes.
# The noise is normal, not simulated, and there are fewer macro-replications.
# Kriging is left out, since the paper could not run it at these sizes.
name: salemi2016-table6-quick
seed: 1
simulator: {type: mg1, dimension: 25}
design: {type: sobol}
replications: 64
run_length: {rule: whitt, rsd: 0.1}
noise: gaussian
prediction: {points: 150, margin: 0.1}
macro_replications: 4
metamodels:
  - mls
  - mls-deriv
  - vanilla-mls
  - cart
  - rodeo
  - wls
sweep:
  - {design.points: [5000, 50000, 100000]}
  - {run_length.rsd: [0.05, 0.1, 0.25]}
published: {file: published/salemi-relative-difference.csv, table: 2016-VI}
