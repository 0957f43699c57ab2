# Measles as flows between compartments, with contact that switches at random between low and high.
# The example of Bacaër (2018), with the answers of example:measles. The size of the town is invented.
time: continuous
unit: month
compartments: {S: 10000, E: 0, I: 1, R: 0}
infected: [E, I]
parameters:
  N: S + E + I + R
  eps: 0.9         # scales contact in both environments
  tau: 30 / 8      # a latent period of 8 days
  gamma: 30 / 5    # infectious for 5 days
flows:
  - {from: S, to: E, rate: eps * contact * S * I / N}
  - {from: E, to: I, each: tau}
  - {from: I, to: R, each: gamma}
environments:
  low: {parameters: {contact: 4}}
  high: {parameters: {contact: 8}}
switching:
  from-rows: [[-1, 1], [1, -1]]
