# A trend: a seal that breeds on ice, while years of poor ice grow more frequent.
# The numbers are invented for illustration.
unit: year
stages: [pup, young, adult]
parameters:
  warming: 0.006                          # the yearly rise in the chance of poor ice
  poor_ice: min(1, 0.15 + warming * t)
environments:
  good:
    births: [[0, 0, 0.42], [0, 0, 0], [0, 0, 0]]
    survival: [[0, 0, 0], [0.7, 0.6, 0], [0, 0.25, 0.9]]
  poor:
    births: [[0, 0, 0.12], [0, 0, 0], [0, 0, 0]]
    survival: [[0, 0, 0], [0.4, 0.55, 0], [0, 0.2, 0.82]]
switching: {independent: [1 - poor_ice, poor_ice]}
initial: {stable: 1000}
# Try: popfun simulate example:sea-ice --until 60 --below 100 --paths 200
