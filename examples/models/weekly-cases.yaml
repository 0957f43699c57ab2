# An epidemic to fit to weekly reports of its cases
# The reports were simulated with beta 0.36, a quarter of the cases reported, and a dispersion of 30.
time: continuous
unit: day
parameters: {beta: 0.5, gamma: 0.2, reported: 0.5, k: 10}
compartments: {S: 49990, I: 10, R: 0}
infected: [I]
flows:
  - {from: S, to: I, rate: beta * S * I / 50000, name: cases}
  - {from: I, to: R, each: gamma}
uncertain:
  beta: {law: uniform, min: 0.1, max: 2}
  reported: {law: uniform, min: 0, max: 1}
  k: {law: lognormal, mean: 30, sd: 40}
observations:
  times: [7, 14, 21, 28, 35, 42, 49, 56, 63, 70, 77, 84, 91, 98, 105, 112, 119, 126, 133]
  columns:
    reports:
      law: negative-binomial
      mean: reported * cases
      dispersion: k
      values: [20, 32, 86, 279, 929, 1581, 2081, 1682, 1237, 409, 239, 148, 62, 28, 19, 10, 3, 2, 1]
# Try: popfun calibrate example:weekly-cases
