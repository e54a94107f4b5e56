# Glynn (2012): series with Monte Carlo coefficients. On a smooth surface Legendre's error falls almost as one
# over the root of the points. Fourier's is slower here, because the surface is not periodic.
name: glynn2012-orthogonal
seed: 1
simulator: {type: mm1, service_rate: [1.5, 3], customers: 20}
design: {type: uniform, redraw: true}
replications: 1
prediction: {points: 500, margin: 0}
macro_replications: 20
metamodels:
  - {type: orthogonal, basis: legendre, max_terms: 200, label: legendre}
  - {type: orthogonal, basis: fourier, max_terms: 200, label: fourier}
sweep:
  - {design.points: [1000, 4000, 16000, 64000]}
slopes: [{of: rmse, against: design.points}]
