# Glynn (2012): kriging with and without gradients from infinitesimal perturbation analysis, at equal points.
name: glynn2012-gradients
seed: 1
simulator: {type: mm1, arrival_rate: [0.5, 1], service_rate: [1.4, 2], gradients: true}
design: {type: lhs, redraw: true}
replications: 20
run_length: {rule: fixed, length: 2000}
macro_replications: 40
metamodels:
  - {type: kriging, label: values}
  - {type: kriging, gradients: true, label: values and gradients}
sweep:
  - {design.points: [5, 10, 20]}
slopes: [{of: rmse, against: design.points}]
