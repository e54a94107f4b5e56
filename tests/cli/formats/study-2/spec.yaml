simulator:
  type: network
  inputs:
    servers: {type: integer, range: [2, 5]}
    service: {range: [0.5, 1.5], scale: log}
    order: {type: categorical, levels: [fifo, priority]}
  horizon: 100
  stations: {desk: {servers: servers, service: {mean: service}, discipline: order}}
  classes:
    urgent: {arrivals: {rate: 0.5}, priority: 1, route: [desk]}
    others: {arrivals: {rate: 1}, priority: 2, patience: {mean: 2}, route: [desk]}
  responses: {wait: {measure: wait, class: urgent}, gone: {measure: abandonment}}
where: ["servers > 2 or service < 1.2"]
derived: {cost: servers + 2 / service}
goal: {minimize: cost, subject_to: [gone <= 0.05], runs: 60}
