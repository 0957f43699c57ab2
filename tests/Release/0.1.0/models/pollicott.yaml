# A random product of two matrices whose growth rate is published to many digits.
# From Pollicott (2010). It names no births, and so has no R0.
environments:
  first: {matrix: [[2, 1], [1, 1]]}
  second: {matrix: [[3, 1], [2, 1]]}
switching: independent
