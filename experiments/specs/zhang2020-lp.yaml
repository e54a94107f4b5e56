# After Zhang and Ding (2020): error and time against n on a linear program with 816 coefficients.
# The slides do not name their program; this one is generated. --set simulator.path=FILE.mps takes another.
# Solving it at every point takes some fifteen minutes of one core.
# The slides give neither their constants nor their results in text, so no match with them is claimed.
name: zhang2020-lp
seed: 1
simulator: {type: lp}
design: {type: lhs}
replications: 4
prediction: {points: 500, margin: 0}
macro_replications: 2
oversized: skip
sweep:
  - design.type: [random-sparse-grid, random-sparse-grid, lhs]
    design.scattered: [null, 0.2, null]
    metamodels:
      - [sparse-kriging]
      - [{type: sparse-kriging, label: scattered}]
      - - {type: kriging, label: dense, isotropic: true, starts: 1, tuning_points: 500}
        - {type: kriging, label: low-rank, rank: 250, isotropic: true, starts: 1, tuning_points: 500}
        - {type: polynomial, label: constant, degree: 0}
        - additive
  - design.points: [1000, 2000, 4000]
slopes: [{of: rmse, against: design.points}]
show: [results, timings, slopes]
