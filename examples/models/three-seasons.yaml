# Three stages through a fixed cycle of three seasons.
# The kind of model in Bacaër (2009).
unit: season
stages: [juvenile, subadult, adult]
environments:
  breeding:
    births: [[0, 0.6, 1.9], [0, 0, 0], [0, 0, 0]]
    survival: [[0.1, 0, 0], [0.6, 0.3, 0], [0, 0.5, 0.85]]
  late:
    births: [[0, 0, 0.4], [0, 0, 0], [0, 0, 0]]
    survival: [[0.4, 0, 0], [0.3, 0.6, 0.05], [0, 0.2, 0.8]]
  winter:
    births: [[0, 0, 0], [0, 0, 0], [0, 0, 0]]
    survival: [[0.15, 0, 0], [0.1, 0.5, 0], [0, 0.05, 0.7]]
switching: cycle
# Try: popfun sensitivity example:three-seasons --of r0
