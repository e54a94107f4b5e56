# Glynn (2012): the whole surface from runs at the centre alone. The error grows, and the effective sample size
# collapses, with the run's length and with the distance from the centre (a smaller margin reaches further).
name: glynn2012-likelihood-ratio
seed: 1
simulator: {type: mm1, service_rate: [1, 2], likelihood: true}
design: {type: lattice, points: 1}
replications: 5000
prediction: {points: 20}
macro_replications: 40
metamodels: [likelihood-ratio]
sweep:
  - {prediction.margin: [0.45, 0.25, 0]}
  - {simulator.customers: [5, 20, 80, 320]}
slopes: [{of: rermse, against: simulator.customers}]
show: [results, parameters, slopes]
