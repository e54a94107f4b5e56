# Each request goes to two disks at once, and is done when both have answered. Its mean time is exactly
# (12 - load) / 8 / (1 - load), which is (12 - load) / 8 times that of one disk alone.
simulator:
  type: network
  inputs: {load: [0.1, 0.85]}
  stations:
    first: {service: {mean: 1}}
    second: {service: {mean: 1}}
  classes:
    requests: {arrivals: {rate: load}, route: [{parallel: [first, second]}]}
  responses: {time: {measure: cycle_time}}
design: {type: sobol, points: 16}
replications: 4
