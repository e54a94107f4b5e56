# A call centre in YAML alone. Times are in minutes. Members are answered first, a caller who finds twenty
# others on hold is lost, and some calls go on to an expert.
simulator:
  type: network
  inputs: {call_rate: [1, 2], agents: [8, 12], escalation: [0.05, 0.2]}
  stations:
    front:
      servers: agents
      service: {distribution: lognormal, mean: 3.5, sd: 2}
      discipline: priority
      buffer: 20
      when_full: lose
    experts:
      servers: 4
      service: {distribution: triangular, min: 2, mode: 5, max: 11}
  classes:
    members: {arrivals: {rate: 0.5}, priority: 1, route: [front]}
    public:
      arrivals: {rate: call_rate}
      priority: 2
      start: front
      routing: {front: {experts: escalation}, experts: {front: 0.1}}
  response: cycle_time
  class: public
  warmup: 500
design: {type: sobol, points: 80}
replications: 6
run_length: {rule: fixed, length: 3000}
prediction: {points: 40}
macro_replications: 3
metamodels: [additive, kriging, polynomial]
