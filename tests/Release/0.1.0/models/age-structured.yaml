# Continuous age x, with fertility that peaks in mid-life and once a year (McKendrick's equation).
time: continuous
unit: year
period: 1
parameters: {peak: 0.6, mu: 0.5, season: 0.8}
age:
  oldest: 3
  fertility: peak * x * (3 - x) * (1 + season * cos(2 * pi * t))
  mortality: mu
