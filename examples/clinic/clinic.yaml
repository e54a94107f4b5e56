# How do a clinic's waits depend on its staff? Running this spec runs clinic.py, which needs SimPy
# (Debian: python3-simpy3).
simulator:
  type: command
  command: [python3, clinic.py]
  inputs:
    rate: [6, 12]
    nurses: {type: integer, range: [2, 6]}
    doctors: {type: integer, range: [3, 8]}
    triage: {type: categorical, levels: [fifo, acuity, fast]}
    hours: 72
  responses: [mean_wait, p90, util, cost]
where: ["rate * 12 / 60 < 0.95 * nurses", "rate * 24 / 60 < 0.95 * doctors"]   # neither queue is overloaded
design: {type: sobol, points: 60}
replications: 5
