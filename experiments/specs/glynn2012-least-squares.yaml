# Glynn (2012): under common random numbers the right least-squares problem weights by the inverse covariance.
# The errors of the whole surface fall as one over the root of the replications, and the integrated squared
# error as one over their number.
name: glynn2012-least-squares
seed: 1
simulator: {type: mm1, service_rate: [2, 3], customers: 50}
design: {type: lattice, points: 12}
random_numbers: common
scores: {surface: true}
macro_replications: 200
metamodels:
  - {type: polynomial, degree: 5, label: ordinary}
  - {type: polynomial, degree: 5, weights: gls, label: generalised}
sweep:
  - {replications: [25, 100, 400, 1600]}
slopes:
  - {of: ise, against: replications}
  - {of: worst_error, against: replications}
