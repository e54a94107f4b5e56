# Table IV of Salemi, Nelson and Staum (2016): times for one prediction, in the column seconds_per_prediction.
# Use --threads 1 for times on one core. The published ones are for R on other hardware.
# Real simulation at full size: see --dry-run first. With --set noise=gaussian it is far quicker.
name: salemi2016-table4
seed: 1
simulator: {type: mg1}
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
  - simulator.dimension: [5, 5, 5, 25, 25, 25, 75, 75, 75]
    design.points: [500, 10000, 50000, 5000, 50000, 100000, 150000, 200000, 250000]
  - {run_length.rsd: [0.05, 0.1, 0.25]}
published: published/salemi-seconds.csv
show: [timings, results]
