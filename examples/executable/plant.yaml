# A program that is started for each run, in a folder that holds its filled-in input file.
simulator:
  type: executable
  command: [./plant.sh, "{seed}"]
  templates: {plant.in: plant.in.template}
  inputs:
    speed: [1, 3]
    tool: {type: categorical, levels: [steel, carbide]}
  responses: [output, scrap]
goal: {maximize: output, subject_to: [scrap <= 0.15], runs: 200}
