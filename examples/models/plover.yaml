# Rates drawn from laws: a shorebird whose good breeding years tend to be its mild winters.
# Females only, counted just before breeding. The numbers are invented for illustration.
unit: year
stages: [yearling, adult]
parameters: {chicks: 0.75, spread: 0.35, winter_survival: 0.76, guarding: 0}
varying:
  fledged: {law: lognormal, mean: chicks, sd: spread}
  winter: {law: beta, mean: winter_survival, sd: 0.08}
correlations: [{between: [fledged, winter], value: 0.4}]
environments:
  always:
    births:
      - [0.25 * fledged * winter * (1 + guarding), 0.45 * fledged * winter * (1 + guarding)]
      - [0, 0]
    survival:
      - [0, 0]
      - [winter, winter]
initial: {stable: 200}
# Try: popfun simulate example:plover --until 30
