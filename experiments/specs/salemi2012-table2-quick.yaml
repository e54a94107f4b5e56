# Table 2 of Salemi, Nelson and Staum (2012), in a few minutes.
# The noise is normal, not simulated, and there are fewer macro-replications.
name: salemi2012-table2-quick
seed: 1
simulator: {type: mg1}
design: {type: sobol}
replications: 64
run_length: {rule: whitt, rsd: 0.1}
noise: gaussian
prediction: {points: 150, margin: 0.1}
macro_replications: 10
metamodels: [{type: mls-deriv, variant: 2012}, wls]
sweep:
  - {simulator.dimension: [5, 5, 5, 20, 20, 20], design.points: [500, 10000, 50000, 5000, 50000, 100000]}
  - {run_length.rsd: [0.05, 0.1, 0.25]}
published: {file: published/salemi-relative-difference.csv, table: 2012-2}
