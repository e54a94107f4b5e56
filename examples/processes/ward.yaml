# An assessment ward, in minutes. A patient keeps a bed through an examination, two tests that go on at once, and
# perhaps some hours of observation. How does the wait for a bed depend on the beds and the demand?
simulator:
  type: network
  inputs:
    beds: {type: integer, range: [12, 18]}
    per_hour: [3, 4.5]
  pools: {bed: beds, doctor: 3, nurse: 5}
  stations:
    triage: {service: {mean: 6}}
    lab: {servers: 3, service: {mean: 25}}
    xray: {service: {distribution: triangular, min: 4, mode: 8, max: 15}}
  classes:
    patients:
      arrivals: {rate: per_hour / 60}
      route:
        - triage
        - hold: bed
          steps:
            - {use: {doctor: 1, nurse: 2}, time: {distribution: lognormal, mean: 18, sd: 9}, name: examination}
            - {parallel: [lab, xray]}
            - {delay: {mean: 240}, chance: 0.3, name: observation}
  responses:
    bed_wait: {measure: wait, pool: bed}
    occupancy: {measure: utilisation, pool: bed}
    stay: {measure: cycle_time}
design: {type: sobol, points: 24}
replications: 4
