# Influenza in three age groups that mix unevenly, with a winter peak and a vaccine for children.
# The numbers are invented.
time: continuous
unit: day
period: 365
groups: [child, adult, senior]
compartments:
  S: [20000 * (1 - covered), 60000, 20000]
  E: 0
  I: {adult: 1}
  R: [20000 * covered, 0, 0]
infected: [E, I]
parameters:
  N: S + E + I + R
  covered: 0.2                       # the share of children who are immune
  contacts:                          # in a day, of one in the row's group with those in the column's
    - [9, 6, 0.5]
    - [2, 8, 1]
    - [0.5, 3, 3]
  transmission: 0.04 * (1 + 0.25 * cos(2 * pi * t / 365))
  recovery: [1 / 4, 1 / 3, 1 / 4]
flows:
  - {from: S, to: E, rate: "transmission * S * mix(contacts, I / N)"}
  - {from: E, to: I, each: 1 / 2}
  - {from: I, to: R, each: recovery}
# Try: popfun compare example:influenza-ages --of r0 --with covered=0.5
