# Nobody timed the visits at this walk-in clinic. Its log of 20 days, with three doctors, gives the mean wait
# in minutes and the patients in a day. Which arrival rates and visit lengths agree with that?
simulator:
  type: network
  inputs:
    rate: [6, 18]      # patients an hour
    visit: [8, 20]     # the mean minutes with a doctor
    spread: [0.3, 1]   # a visit's standard deviation, as a share of its mean
    doctors: 3
  horizon: 600
  stations:
    doctor: {servers: doctors, service: {distribution: lognormal, mean: visit, sd: spread * visit}}
  classes:
    patients: {arrivals: {rate: rate / 60}, route: [doctor]}
  responses:
    wait: {measure: wait}
    patients: {measure: arrivals}
calibrate:
  targets:
    wait: {value: 14, sd: 2.5, of: mean}
    patients: {value: 118, sd: 2.5, of: mean}
  runs: 4000
