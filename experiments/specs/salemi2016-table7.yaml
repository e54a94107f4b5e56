# Table VII of Salemi, Nelson and Staum (2016).
# Real simulation at full size: see --dry-run first. With --set noise=gaussian it is far quicker.
name: salemi2016-table7
seed: 1
simulator: {type: mg1, dimension: 75}
design: {type: sobol}
replications: 64
run_length: {rule: whitt, rsd: 0.1}
prediction: {points: 150, margin: 0.1}
macro_replications: 50
metamodels:
  - mls
  - mls-deriv
  - vanilla-mls
  - cart
  - rodeo
  - {type: kriging, kernel: gaussian, warp: never}
  - wls
oversized: skip
sweep:
  - {design.points: [150000, 200000, 250000]}
  - {run_length.rsd: [0.05, 0.1, 0.25]}
published: {file: published/salemi-relative-difference.csv, table: 2016-VII}
