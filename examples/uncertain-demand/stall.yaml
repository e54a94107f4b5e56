# How much should a stall order, when neither the mean demand nor the price is known?
simulator:
  type: command
  command: [python3, stall.py]
  inputs: {order: [40, 200]}
  responses: [profit, turned_away]
uncertain:
  demand: {distribution: lognormal, mean: 90, sd: 20}
  price: [4.5, 6]
goal: {maximize: profit, subject_to: ["probability(turned_away > 20) <= 0.1"], runs: 4000}
