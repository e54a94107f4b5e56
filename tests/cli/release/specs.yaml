# A document for each spec. numbers.csv has what `simulate` printed for it at the first release.
simulator: {type: mg1, dimension: 3}
design: {type: sobol, points: 3}
run_length: {rule: fixed, length: 2000}
---
simulator: {type: jackson, dimension: 5}
design: {type: lhs, points: 3}
random_numbers: common
run_length: {rule: fixed, length: 2000}
---
simulator: {type: griewank, dimension: 2}
design: {type: random-sparse-grid, points: 4}
---
simulator: {type: network, inputs: {r: [0.5, 0.9]}, stations: {a: {servers: 3, service: {mean: 3}}, b: {service: {distribution: erlang, phases: 2, mean: 1}}}, classes: {c: {arrivals: {rate: r}, route: [a, b]}}}
design: {type: sobol, points: 3}
---
simulator:
  type: network
  inputs: {r: [0.3, 0.5], k: [2, 4]}
  stations:
    a: {servers: k, service: {distribution: lognormal, mean: 1.5, sd: 1}, discipline: priority, buffer: 3}
    b: {service: {distribution: weibull, shape: 2, mean: 0.9}, buffer: 1, when_full: block}
  classes:
    hi: {arrivals: {rate: 0.3}, priority: 1, route: [a, b]}
    lo: {arrivals: {rate: r}, priority: 2, start: a, routing: {a: {b: 0.6, a: 0.1}}}
  response: cycle_time
  class: lo
design: {type: sobol, points: 3}
---
simulator: {type: network, inputs: {r: [0.5, 1.5]}, stations: {a: {capacity: 4, service: {rate: 1}}}, classes: {c: {arrivals: {rate: r}, route: [a]}}, response: utilisation}
design: {type: lattice, points: 3}
