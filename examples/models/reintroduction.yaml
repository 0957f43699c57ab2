# A reintroduction: a wetland bird is released at one of three empty sites, and spreads from there.
# Females only, counted just before breeding. The numbers are invented for illustration.
unit: year
stages: [young, adult]
groups: [marsh, lake, coast]
parameters:
  chicks: {marsh: 0.8, lake: 0.7, coast: 0.4}
  room: {marsh: 60, lake: 120, coast: 40}
  batch: 6
  gap: 1
varying:
  winter: {law: beta, mean: 0.72, sd: 0.1}
environments:
  always:
    births: [[0, chicks], [0, 0]]
    survival: [[0, 0], [0.7 * winter, winter]]
dispersal:
  - stages: [young]
    from-rows: [[0.8, 0.15, 0], [0.1, 0.8, 0.05], [0, 0.15, 0.8]]
ceiling: {size: room}
initial: {population: {adult marsh: 0}}
actions:
  - {at: [0, gap, 2 * gap], to: adult marsh, number: batch}
# Try: popfun simulate example:reintroduction --until 30 --individuals --paths 200
