# Whether one case starts an outbreak depends on its date: change `arrival` to see.
time: continuous
unit: year
period: 1
parameters: {arrival: 0}
environments:
  always:
    births: 6 * (1 + 0.9 * sin(2 * pi * t))
    losses: 4
initial:
  time: arrival
# Try: popfun extinction example:seasonal-outbreak
