# Births once a cycle and deaths in between, with no crowding: a Galton-Watson process.
# The simplest case of Nagaev, Nedorezov & Vakhtel (1999).
time: pulsed
interval: 1
mortality: 0.4
offspring: {table: [0.1, 0.2, 0.3, 0.4]}
initial:
  population: [3]
# Try: popfun extinction example:pulse-constant
