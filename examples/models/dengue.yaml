# A mosquito-borne fever, driven by monthly counts of mosquitoes per person.
# Each infection, of a person or a mosquito, is a birth. The numbers are illustrative.
time: continuous
unit: month
period: 12
stages: [exposed mosquito, infectious mosquito, infectious person]
parameters:
  control: 0           # the share of mosquitoes removed
  bites: 9             # per mosquito and month
  transmission: 0.5    # per bite, in either direction
  incubation: 3        # this and the next two are rates per month
  death: 3
  recovery: 5
series:
  mosquitoes:
    values: [0.6, 0.8, 1.5, 3, 5.5, 7.5, 8, 6.5, 4, 2, 1, 0.7]
    interpolate: linear
environments:
  always:
    births:
      - [0, 0, (1 - control) * mosquitoes(t) * bites * transmission]
      - [0, 0, 0]
      - [0, bites * transmission, 0]
    losses:
      - [incubation + death, 0, 0]
      - [-incubation, death, 0]
      - [0, 0, recovery]
initial:
  population: [0, 0, 1]
# Try: popfun threshold example:dengue --parameter control
