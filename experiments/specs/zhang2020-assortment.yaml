# After Zhang and Ding (2020): error and time against n on a newsvendor with 50 prices.
# The slides give neither their constants nor their results in text, so no match with them is claimed.
name: zhang2020-assortment
seed: 1
simulator: {type: assortment}
design: {type: lhs}
replications: 10
prediction: {points: 500, margin: 0}
macro_replications: 3
oversized: skip
sweep:
  - design.type: [random-sparse-grid, random-sparse-grid, lhs]
    design.scattered: [null, 0.2, null]
    metamodels:
      - [sparse-kriging]
      - [{type: sparse-kriging, label: scattered}]
      - - {type: kriging, label: dense, isotropic: true, starts: 1, tuning_points: 1000}
        - {type: kriging, label: low-rank, rank: 250, isotropic: true, starts: 1, tuning_points: 500}
        - {type: polynomial, label: constant, degree: 0}
        - additive
  - design.points: [500, 2000, 8000]
slopes: [{of: rmse, against: design.points}]
show: [results, timings, slopes]
