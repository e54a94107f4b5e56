# A day in a walk-in clinic, in minutes. Would another nurse, or quicker paperwork, do more for the wait?
simulator:
  type: network
  inputs: {nurses: 3, visit: 14}                  # as things are today
  horizon: 600
  stations:
    nurse: {servers: nurses, service: {distribution: lognormal, mean: visit, sd: 8}}
  classes:
    patients:
      arrivals: {schedule: [[0, 0.15], [120, 0.26], [300, 0.17]]}
      patience: {distribution: gamma, shape: 3, mean: 60}
      route: [nurse]
  responses:
    wait: {measure: wait, over: days}
    demand: {measure: arrivals}
    number seen: {measure: served}

scenarios:
  today: {}
  an extra nurse: {nurses: 4}
  less paperwork: {visit: 12.5}

ratios: {share seen: number seen / demand}        # over all the patients of all the days
series: {queue: {measure: queue_length, every: 15}}
replications: {precision: 10%, of: [wait], most: 1000}
