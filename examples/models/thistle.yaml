# A thistle that flowers once and dies, with a seed bank: an integral projection model of z, the log of its longest leaf.
# The numbers are illustrative: they describe no real population.
unit: year
stages: [seeds, plants]
trait: {name: z, min: 0.5, max: 6, stages: [plants]}
parameters:
  survival_intercept: -2.3
  growth_intercept: 1.1
  establishment: 0.0008   # the chance that a seed becomes a plant in a year
  grazing: 0              # the share of flowering plants that are eaten before they set seed
  survives: plogis(survival_intercept + 0.9 * z)
  flowers: plogis(-16 + 3.9 * z)
transitions:
  - {from: plants, to: plants, survival: survives * (1 - flowers), next: {law: normal, mean: growth_intercept + 0.73 * z, sd: 0.28}}
  - {from: plants, to: seeds, births: survives * flowers * (1 - grazing) * exp(1 + 2 * z), by: dying, chance: survives * flowers * (1 - grazing)}
  - {from: seeds, to: plants, survival: establishment, next: {law: normal, mean: 3.2, sd: 0.5}}
  - {from: seeds, to: seeds, survival: 0.4}
uncertain:
  survival_intercept: {law: normal, mean: survival_intercept, sd: 0.1}
  growth_intercept: {law: normal, mean: growth_intercept, sd: 0.02}
  establishment: {law: lognormal, meanlog: log(establishment), sdlog: 0.3}
initial: {population: {seeds: 20000, plants: 40}}
