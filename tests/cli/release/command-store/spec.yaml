simulator: {type: command, command: [sh, model.sh], inputs: {x: [0, 1]}}
design: {type: sobol, points: 8, scramble: true}
replications: 3
prediction: {points: 3}
reference: {replications: 4}
metamodels: [wls, kriging, auto]
