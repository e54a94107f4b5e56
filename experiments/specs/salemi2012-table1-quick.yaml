# Table 1 of Salemi, Nelson and Staum (2012), in a few minutes.
# The noise is normal, not simulated, and there are fewer macro-replications.
name: salemi2012-table1-quick
seed: 1
simulator: {type: mg1}
design: {type: sobol}
replications: 64
run_length: {rule: whitt, rsd: 0.1}
noise: gaussian
prediction: {points: 150, margin: 0.1}
macro_replications: 5
metamodels: [{type: mls, variant: 2012}]
sweep:
  - {simulator.type: [mg1, jackson]}
  - {simulator.dimension: [5, 20, 75], design.points: [500, 5000, 50000]}
  - {run_length.rsd: [0.05, 0.1, 0.25]}
published: {file: published/salemi-relative-difference.csv, table: 2012-1}
