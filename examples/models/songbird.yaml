# The simplest model: a songbird with three age classes, and every year alike.
# Females only, counted just before breeding. The numbers are illustrative.
unit: year
stages: [yearling, second year, older]
parameters: {fledglings: 1.5, first_winter: 0.33, adult: 0.58}
environments:
  always:
    births:
      - [0.7 * fledglings * first_winter, fledglings * first_winter, fledglings * first_winter]
      - [0, 0, 0]
      - [0, 0, 0]
    survival:
      - [0, 0, 0]
      - [0.52, 0, 0]
      - [0, adult, adult]
initial:
  population: [20, 10, 15]
# Try: popfun optimize example:songbird --over fledglings=1:3 --minimize fledglings --subject-to 'lambda >= 1'
