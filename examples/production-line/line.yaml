# Two products on a line, in minutes. The press breaks down and needs a set-up between products, the oven bakes
# in batches, and two stations share their operators. How do the buffer and the repair time affect the output?
simulator:
  type: network
  inputs:
    buffer: {type: integer, range: [1, 12]}
    repair: [3, 15]
    order: {type: categorical, levels: [fifo, priority]}
  pools: {operators: 2}
  stations:
    cut: {servers: 2, pool: operators, service: {distribution: triangular, min: 0.5, mode: 1, max: 2}, buffer: 20}
    press:
      service: {distribution: lognormal, mean: 1, sd: 0.3}
      setup: {distribution: deterministic, value: 0.8}
      breakdowns: {up: {mean: 90}, down: {mean: repair}}
      discipline: order
      buffer: buffer
      when_full: block
    oven: {batch: {min: 3, max: 6}, service: {distribution: deterministic, value: 5}, buffer: 8, when_full: block}
    pack: {servers: 2, pool: operators, service: {mean: 0.8}}
  classes:
    rush: {arrivals: {rate: 0.2}, priority: 1, route: [cut, press, oven, pack]}
    stock: {arrivals: {rate: 0.16}, batch: 3, priority: 2, route: [cut, press, oven, pack]}
  responses:
    output: {measure: throughput}
    rush_p90: {measure: cycle_time, class: rush, quantile: 0.9}
    wip: {measure: work_in_progress}
    blocked: {measure: blocking, station: cut}
design: {type: sobol, points: 60}
replications: 4
