# An R script, started for each run.
simulator:
  type: executable
  command: [Rscript, "{spec_folder}/stock.R", "{level}", "{seed}"]
  inputs: {level: {type: integer, range: [15, 30]}}
  responses: [profit]
design: {type: sobol, points: 8}
replications: 2
