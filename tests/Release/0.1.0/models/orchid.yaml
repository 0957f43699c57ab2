# A meadow orchid with five stages, in wet, ordinary and dry years that come at random.
# The numbers are illustrative: they describe no real population.
unit: year
stages: [seed, seedling, vegetative, flowering, dormant]
parameters:
  pollination: 0.55   # the share of flowers that set seed
  grazing: 0.15       # the share of flowering plants that are eaten
  droughts: 0.15      # the chance of a dry year
environments:
  wet:
    births:
      - [0, 0, 0, 30 * pollination, 0]
      - [0, 0, 0, 2 * pollination, 0]
      - [0, 0, 0, 0, 0]
      - [0, 0, 0, 0, 0]
      - [0, 0, 0, 0, 0]
    survival:
      - [0.3, 0, 0, 0, 0]
      - [0.06, 0.1, 0, 0, 0]
      - [0, 0.55, 0.45, 0.2 * (1 - grazing), 0.4]
      - [0, 0, 0.42, 0.7 * (1 - grazing), 0.25]
      - [0, 0, 0.06, 0.05, 0.25]
  ordinary:
    births:
      - [0, 0, 0, 15 * pollination, 0]
      - [0, 0, 0, 0.8 * pollination, 0]
      - [0, 0, 0, 0, 0]
      - [0, 0, 0, 0, 0]
      - [0, 0, 0, 0, 0]
    survival:
      - [0.3, 0, 0, 0, 0]
      - [0.04, 0.1, 0, 0, 0]
      - [0, 0.4, 0.55, 0.3 * (1 - grazing), 0.35]
      - [0, 0, 0.22, 0.52 * (1 - grazing), 0.12]
      - [0, 0, 0.1, 0.08, 0.38]
  dry:
    births:
      - [0, 0, 0, 4 * pollination, 0]
      - [0, 0, 0, 0, 0]
      - [0, 0, 0, 0, 0]
      - [0, 0, 0, 0, 0]
      - [0, 0, 0, 0, 0]
    survival:
      - [0.3, 0, 0, 0, 0]
      - [0.005, 0.02, 0, 0, 0]
      - [0, 0.08, 0.3, 0.2 * (1 - grazing), 0.1]
      - [0, 0, 0.03, 0.12 * (1 - grazing), 0.02]
      - [0, 0, 0.25, 0.28, 0.6]
switching:
  independent: [(1 - droughts) / 2, (1 - droughts) / 2, droughts]
initial:
  population: [400, 30, 80, 50, 30]
