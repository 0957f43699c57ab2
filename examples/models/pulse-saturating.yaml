# Birth pulses with crowding that levels off, so that a lucky population grows for ever.
time: pulsed
interval: 0.5
mortality: 0.4 + 0.6 * x / (x + 5)
offspring: {law: geometric, mean: 2.5}
initial:
  population: [2]
# Try: popfun extinction example:pulse-saturating
