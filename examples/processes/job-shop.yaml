# A job shop, in minutes. A job keeps a machine while an operator loads it, while it runs alone, and while an operator
# unloads it. How many operators do five machines need?
simulator:
  type: network
  inputs:
    operators: {type: integer, range: [1, 3]}
    per_hour: [2, 4]
  pools: {lathe: 2, mill: 2, drill: 1, operator: operators}
  classes:
    shafts:
      arrivals: {rate: 0.6 * per_hour / 60}
      route:
        - {hold: lathe, steps: [&load {use: operator, time: {mean: 3}}, {delay: 20},
                                &unload {use: operator, time: 1}]}
        - {hold: drill, steps: [*load, {delay: 6}, *unload]}
    housings:
      arrivals: {rate: 0.4 * per_hour / 60}
      route:
        - {hold: mill, steps: [*load, {delay: {distribution: uniform, min: 25, max: 45}}, *unload]}
        - {hold: lathe, steps: [*load, {delay: 10}, *unload], chance: 0.5}
  responses:
    shaft_time: {measure: cycle_time, class: shafts}
    housing_time: {measure: cycle_time, class: housings}
    operator_wait: {measure: wait, pool: operator}
    lathe_use: {measure: utilisation, pool: lathe}
design: {type: sobol, points: 24}
replications: 4
