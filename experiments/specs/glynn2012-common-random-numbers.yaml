# Glynn (2012): the variance of X(x + h) - X(x) against h. With common random numbers the slope is 2 for a wait,
# which is differentiable, and 1 for the number in system, which jumps; with independent streams it is 0.
name: glynn2012-common-random-numbers
seed: 1
simulator:
  type: difference
  of: {type: mm1, service_rate: [1.5, 2]}
design: {type: lattice, points: 2}
replications: 20000
run_length: {rule: fixed, length: 20}
macro_replications: 4
metamodels: [{type: polynomial, degree: 1}]
sweep:
  - {simulator.of.response: [wait, number]}
  - {simulator.streams: [common, independent]}
  - {simulator.step: [0.0005, 0.001, 0.002, 0.004, 0.008, 0.016]}
slopes: [{of: noise_variance, against: simulator.step}]
