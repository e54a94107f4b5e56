# Glynn (2012): least squares under convexity converges to the true surface. A queue's wait is convex and
# decreasing in the service rate, and saying so helps.
name: glynn2012-convex
seed: 1
simulator: {type: mm1, service_rate: [1.5, 3], customers: 100}
design: {type: uniform, redraw: true}
replications: 1
macro_replications: 20
metamodels:
  - {type: convex, label: convex}
  - {type: convex, monotone: decreasing, label: convex and decreasing}
  - nearest
sweep:
  - {design.points: [25, 50, 100, 200, 400]}
slopes: [{of: rmse, against: design.points}]
