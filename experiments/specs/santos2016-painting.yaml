# Tables 2 to 6 of Santos and Santos (2016). The observations are Tables 2 (mean), 3 (variance) and 4 (share);
# the parameters are Tables 5 and 6. The paper's Table 3 repeats its Table 2, so no variances are published.
name: santos2016-painting
seed: 1
simulator: {type: painting}
design: {type: lattice, points: 9}
replications: 6
metamodels:
  - {type: switching, method: wlsq, label: wlsq}
  - {type: switching, method: mwlsq, label: mwlsq}
  - {type: switching, method: mle, label: mle}
published:
  - published/santos-tables-2-and-4.csv
  - {file: published/santos-parameters.csv, table: 5-6}
show: [observations, parameters, results]
