# Table III of Salemi, Nelson and Staum (2016), in a few minutes.
# The noise is normal, not simulated, and there are fewer macro-replications.
# Kriging is run only at the size at which the paper could run it. The times are at one RSD.
name: salemi2016-table3-quick
seed: 1
simulator: {type: mg1}
design: {type: sobol}
replications: 64
run_length: {rule: whitt, rsd: 0.1}
noise: gaussian
prediction: {points: 150, margin: 0.1}
macro_replications: 1
sweep:
  - simulator.dimension: [5, 5, 5, 25, 25, 25, 75, 75, 75]
    design.points: [500, 10000, 50000, 5000, 50000, 100000, 150000, 200000, 250000]
    metamodels:
      - [mls, vanilla-mls, cart, rodeo, {type: kriging, kernel: gaussian, warp: never}, wls]
      - [mls, vanilla-mls, cart, rodeo, wls]
      - [mls, vanilla-mls, cart, rodeo, wls]
      - [mls, vanilla-mls, cart, rodeo, wls]
      - [mls, vanilla-mls, cart, rodeo, wls]
      - [mls, vanilla-mls, cart, rodeo, wls]
      - [mls, vanilla-mls, cart, rodeo, wls]
      - [mls, vanilla-mls, cart, rodeo, wls]
      - [mls, vanilla-mls, cart, rodeo, wls]
published: published/salemi-seconds.csv
show: [timings, results]
