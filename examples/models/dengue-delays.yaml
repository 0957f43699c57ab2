# Dengue in random years. The virus needs 110 degree-days over 12 degrees in a mosquito, and a gamma time in a person.
# The numbers are invented. Each year is one of four, whose warmth also breeds the mosquitoes.
time: continuous
unit: day
period: 365
compartments: {Sv: 5000, Ev: 0, Iv: 0, Sh: 5000, Eh: 0, Ih: 1, Rh: 0}
infected: [Ev, Iv, Eh, Ih]
series:
  anomaly: {values: [-1.5, 0.4, 1.8, -0.7], times: [0, 365, 730, 1095], until: 1460}
switching: independent-periods
parameters:
  T: 24 + anomaly(t) - 5 * cos(2 * pi * t / 365)
  H: Sh + Eh + Ih + Rh
  bites: 0.2
  death: 0.1
flows:
  - {to: Sv, rate: 80 * (T - 12)}
  - {from: Sv, to: Ev, rate: bites * Sv * Ih / H}
  - {from: Ev, to: Iv, after: 110, pace: T - 12}
  - {from: [Sv, Ev, Iv], each: death}
  - {from: Sh, to: Eh, rate: bites * Iv * Sh / H}
  - {from: Eh, to: Ih, after: {law: gamma, mean: 6, sd: 3}}
  - {from: Ih, to: Rh, each: 1 / 5}
# Try: popfun simulate example:dengue-delays --until 120 --paths 8
