# Glynn (2012): with effort c split into c^(d/(d+4)) random points and c^(4/(d+4)) replications, the error of the
# best sample mean falls as c^(-2/(d+4)): slopes of -0.4, -0.33 and -0.25 for d = 1, 2 and 4.
# Near its minimum, Griewank's function is a smooth bowl.
name: glynn2012-budget
seed: 1
simulator: {type: griewank, bound: 0.5, noise_sd: 0.1}
design: {type: uniform, redraw: true}
prediction: {points: 20}
scores: {optimum: minimum}
macro_replications: 200
metamodels: [nearest]
sweep:
  - {simulator.dimension: [1, 2, 4]}
  - {budget.effort: [1000, 4000, 16000, 64000, 256000]}
slopes:
  - {of: optimum_error, against: budget.effort}
  - {of: regret, against: budget.effort}
