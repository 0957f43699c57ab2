# Chikungunya on Réunion, with a mosquito population that follows the seasons.
# The numbers are from Bacaër (2007), in a year of 360 days. A generation runs from mosquito to mosquito.
time: continuous
unit: day
period: 360
stages: [exposed vector, infectious vector, exposed human, infectious human]
parameters:
  contact: 0.53 * 1.2 / 7
  swing: 0.94 / 1.06
  death: 1 / 30
environments:
  always:
    births:
      - [0, 0, 0, contact * (1 + swing * cos(2 * pi * t / 360 - 2 * pi / 12))]
      - [0, 0, 0, 0]
      - [0, 0, 0, 0]
      - [0, 0, 0, 0]
    losses:
      - [1/7 + death, 0, 0, 0]
      - [-1/7, death, 0, 0]
      - [0, -1/4, 1/4, 0]
      - [0, 0, -1/4, 1/7]
