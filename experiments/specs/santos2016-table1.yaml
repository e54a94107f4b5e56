# The illustration in Table 1 of Santos and Santos (2016): fifteen unlabelled values that one line fits badly
# and two lines fit well. The paper's text swaps the two shares; they are listed here the right way round.
name: santos2016-table1
simulator: {type: recorded, path: published/santos-table-1.csv}
design: {type: lattice, points: 5}
replications: 3
metamodels:
  - {type: polynomial, degree: 1}
  - switching
published: {file: published/santos-parameters.csv, table: 1}
show: [parameters]
