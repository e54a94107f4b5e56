# Table II of Salemi, Nelson and Staum (2016).
# Real simulation at full size: see --dry-run first. With --set noise=gaussian it is far quicker.
name: salemi2016-table2
seed: 1
simulator: {type: jackson, method: jobs}
design: {type: sobol}
replications: 64
run_length: {rule: whitt, rsd: 0.1}
prediction: {points: 150, margin: 0.1}
macro_replications: 50
metamodels:
  - mls
  - vanilla-mls
  - cart
  - rodeo
  - {type: kriging, kernel: gaussian, warp: never}
  - wls
oversized: skip
sweep:
  - {simulator.dimension: [5, 25, 75], design.points: [500, 5000, 150000]}
  - {run_length.rsd: [0.05, 0.1, 0.25]}
published: {file: published/salemi-relative-difference.csv, table: 2016-II}
