# Managing a deer herd: `scale` puts a harvest and contraception on top of observed matrices.
# Females only. Hard winters tend to follow each other. The numbers are illustrative.
unit: year
stages: [fawn, yearling, adult]
parameters:
  harvest: 0.05        # the share of yearlings and adults taken each year
  contraception: 0     # the share of births prevented
environments:
  mild:
    matrix: [[0, 0.35, 0.8], [0.7, 0, 0], [0, 0.88, 0.9]]
  hard:
    matrix: [[0, 0.1, 0.5], [0.3, 0, 0], [0, 0.7, 0.8]]
births: {rows: [fawn], columns: [yearling, adult]}
scale:
  - {columns: [yearling, adult], by: 1 - harvest}
  - {rows: [fawn], by: 1 - contraception}
switching:
  from-rows: [[0.8, 0.2], [0.55, 0.45]]
initial:
  population: [60, 40, 150]
# Try: popfun threshold example:deer-harvest --parameter harvest
