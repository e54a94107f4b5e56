# The cheapest staffing that keeps nine waits in ten under half an hour, at nine patients an hour.
simulator:
  type: command
  command: [python3, clinic.py]
  inputs:
    rate: 9
    nurses: {type: integer, range: [2, 6]}
    doctors: {type: integer, range: [4, 8]}
    triage: {type: categorical, levels: [fifo, acuity, fast]}
  responses: [p90, cost]
goal: {minimize: cost, subject_to: [p90 <= 30], runs: 400}
