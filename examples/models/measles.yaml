# Measles, with contact that switches at random between low and high.
# The example of Bacaër (2018).
time: continuous
unit: month
stages: [exposed, infectious]
parameters:
  eps: 0.9         # scales contact in both environments
  tau: 30 / 8      # a latent period of 8 days
  gamma: 30 / 5    # infectious for 5 days
environments:
  low:
    births: [[0, 4 * eps], [0, 0]]
    losses: [[tau, 0], [-tau, gamma]]
  high:
    births: [[0, 8 * eps], [0, 0]]
    losses: [[tau, 0], [-tau, gamma]]
switching:
  from-rows: [[-1, 1], [1, -1]]
initial:
  population: [0, 1]
