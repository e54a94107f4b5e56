# Where the method of Zhang and Ding (2020) wins: error and time against n on an oscillating function of few inputs.
# Sparse kriging has a sparse grid, and dense kriging a Latin hypercube, as far as it can go. This is not in their slides.
name: zhang2020-rastrigin
seed: 1
simulator: {type: rastrigin, dimension: 5}
design: {type: lhs}
replications: 4
prediction: {points: 500, margin: 0}
sweep:
  - design.type: [random-sparse-grid, random-sparse-grid, random-sparse-grid, random-sparse-grid, lhs, lhs, lhs]
    design.points: [2000, 8000, 32000, 128000, 500, 2000, 8000]
    metamodels:
      - [sparse-kriging]
      - [sparse-kriging]
      - [sparse-kriging]
      - [sparse-kriging]
      - &dense [{type: kriging, starts: 1, tuning_points: 1000}]
      - *dense
      - *dense
show: [results, timings]
