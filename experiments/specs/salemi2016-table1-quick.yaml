# Table I of Salemi, Nelson and Staum (2016), in a few minutes.
# The noise is normal, not simulated, and there are fewer macro-replications.
# Kriging is run only at the size at which the paper could run it.
name: salemi2016-table1-quick
seed: 1
simulator: {type: mg1}
design: {type: sobol}
replications: 64
run_length: {rule: whitt, rsd: 0.1}
noise: gaussian
prediction: {points: 150, margin: 0.1}
macro_replications: 4
sweep:
  - simulator.dimension: [5, 25, 75]
    design.points: [500, 5000, 150000]
    metamodels:
      - [mls, vanilla-mls, cart, rodeo, {type: kriging, kernel: gaussian, warp: never}, wls]
      - [mls, vanilla-mls, cart, rodeo, wls]
      - [mls, vanilla-mls, cart, rodeo, wls]
  - {run_length.rsd: [0.05, 0.1, 0.25]}
published: {file: published/salemi-relative-difference.csv, table: 2016-I}
