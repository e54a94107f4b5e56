# Figure 2 of Salemi, Nelson and Staum (2012): the error against the number of points, with true second
# derivatives, for the cells of Table 2. The paper sees slopes near -1/2. The plots are in report.html.
# Real simulation at full size: see --dry-run first. With --set noise=gaussian it is far quicker.
name: salemi2012-figure2
seed: 1
simulator: {type: mg1}
design: {type: sobol}
replications: 64
run_length: {rule: whitt, rsd: 0.1}
prediction: {points: 150, margin: 0.1}
macro_replications: 50
metamodels: [{type: mls-deriv, variant: 2012}]
sweep:
  - {simulator.dimension: [5, 5, 5, 20, 20, 20], design.points: [500, 10000, 50000, 5000, 50000, 100000]}
  - {run_length.rsd: [0.05, 0.1, 0.25]}
published: {file: published/salemi-relative-difference.csv, table: 2012-2}
slopes: [{of: rermse, against: design.points}]
