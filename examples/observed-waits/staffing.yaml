# The fewest doctors with whom the mean wait passes 10 minutes on at most one day in twenty. Each run draws its
# rate and visits from the settings that calibrate.yaml found, so run that first, with --out fitted.
simulator:
  type: network
  inputs:
    doctors: {type: integer, range: [2, 8]}
  horizon: 600
  stations:
    doctor: {servers: doctors, service: {distribution: lognormal, mean: visit, sd: spread * visit}}
  classes:
    patients: {arrivals: {rate: rate / 60}, route: [doctor]}
  responses:
    wait: {measure: wait}
uncertain:
  rate: {file: fitted/plausible.csv}
  visit: {file: fitted/plausible.csv}
  spread: {file: fitted/plausible.csv}
goal: {minimize: doctors, subject_to: ["probability(wait > 10) <= 0.05"], runs: 3000}
