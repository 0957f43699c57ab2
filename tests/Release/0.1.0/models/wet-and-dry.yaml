# An infection that could persist in neither season alone, and spreads when they alternate.
time: continuous
unit: year
stages: [vector, host]
environments:
  wet:
    duration: 0.4
    births: [[0, 30], [0.2, 0]]
    losses: [[4, 0], [0, 2]]
  dry:
    duration: 0.6
    births: [[0, 0.3], [20, 0]]
    losses: [[5, 0], [0, 2]]
switching: cycle
