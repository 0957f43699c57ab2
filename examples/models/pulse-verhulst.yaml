# Birth pulses with crowding: the deterministic model settles, and the real population dies out.
# The model of Nagaev, Nedorezov & Vakhtel (1999); x is the number alive.
time: pulsed
interval: 1
parameters: {baseline: 0.3, crowding: 0.04, eggs: 2}
mortality: baseline + crowding * x
offspring: {law: poisson, mean: eggs}
initial:
  population: [5]
# Try: popfun extinction example:pulse-verhulst
