# A day in a call centre, in minutes. Which rosters give the most service for their agent-hours?
simulator:
  type: network
  inputs:
    morning: {type: integer, range: [3, 10]}
    peak: {type: integer, range: [8, 18]}
    afternoon: {type: integer, range: [4, 12]}
  horizon: 480
  stations:
    desk:
      servers: {schedule: [[0, morning], [120, peak], [300, afternoon]]}
      service: {distribution: lognormal, mean: 4, sd: 3}
  classes:
    calls:
      arrivals: {schedule: [[0, 1.0], [120, 2.6], [300, 1.5]]}
      patience: {distribution: gamma, shape: 2, mean: 3}
      route: [desk]
  responses:
    level: {measure: service_level, within: 1 / 3}
    gone: {measure: abandonment}
derived: {hours: 2 * morning + 3 * peak + 3 * afternoon}
goal: {minimize: hours, maximize: level, subject_to: [gone <= 0.1], runs: 1500, points: 12}
