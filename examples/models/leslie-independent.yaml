# Two ages, with one of two Leslie matrices drawn afresh at each step.
# The second example of Bacaër & Khaladi (2013).
stages: [young, old]
environments:
  first:
    births: [[0.1, 2], [0, 0]]
    survival: [[0, 0], [0.1, 0]]
  second:
    births: [[1, 0.3], [0, 0]]
    survival: [[0, 0], [0.7, 0]]
switching: independent
# Try: popfun uncertainty example:leslie-independent --years
