# An annual plant with a seed bank, whose stages differ from season to season.
unit: season
parameters: {germination: 0.3, seeds: 40}
environments:
  spring:
    stages: [seed]
    births: [[0], [0]]
    survival: [[0.8 * (1 - germination)], [germination]]
  summer:
    stages: [seed, seedling]
    births: [[0, 0], [0, 0], [0, 0]]
    survival: [[0.9, 0], [0, 0.2], [0, 0.1]]
  autumn:
    stages: [seed, small, large]
    births: [[0, 0, 0], [0, seeds / 4, seeds]]
    survival: [[0.9, 0, 0], [0, 0, 0]]
  winter:
    stages: [seed, fresh seed]
    births: [[0, 0]]
    survival: [[0.7, 0.5]]
switching: cycle
# Try: popfun sensitivity example:annual-plant
