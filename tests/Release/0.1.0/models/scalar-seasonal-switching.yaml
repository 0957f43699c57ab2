# Good and bad spells whose rates of switching depend on the time of year.
# The kind of model in section 6 of Bacaër & Khaladi (2013).
time: continuous
period: 1
environments:
  good: {births: 3, losses: 1}
  bad: {births: 0.5, losses: 2}
switching:
  from-rows:
    - [0, 4 * (1 + cos(2 * pi * t))]
    - [2 * (1 + 0.5 * sin(2 * pi * t)), 0]
