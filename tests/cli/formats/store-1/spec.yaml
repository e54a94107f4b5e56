base: /
simulator: {type: mg1, dimension: 2}
design: {type: sobol, points: 40}
replications: 4
prediction: {points: 10}
macro_replications: 2
metamodels: [mls, wls]
