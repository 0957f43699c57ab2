# Dengue whose mosquitoes breed, bite and incubate by the temperature of the month.
# The numbers are invented; the curve has the form of Brière and others (1999).
time: continuous
unit: day
period: 365
compartments: {Sv: 5000, Ev: 0, Iv: 0, Sh: 5000, Ih: 1, Rh: 0}
infected: [Ev, Iv, Ih]
series:
  air: {values: [16, 17, 19, 22, 25, 28, 30, 30, 27, 24, 20, 17], interpolate: linear}
parameters:
  warming: 0
  T: air(t) + warming
  activity: if(T > 13 and T < 40, T * (T - 13) * sqrt(40 - T) / 1600, 0)     # about 1 at 30 degrees
  H: Sh + Ih + Rh
  bites: 0.3 * activity
  death: 0.08
flows:
  - {to: Sv, rate: 1000 * activity}
  - {from: Sv, to: Ev, rate: bites * Sv * Ih / H}
  - {from: Ev, to: Iv, each: activity / 8}
  - {from: [Sv, Ev, Iv], each: death}
  - {from: Sh, to: Ih, rate: bites * Iv * Sh / H}
  - {from: Ih, to: Rh, each: 1 / 5}
# Try: popfun sweep example:dengue-temperature --vary warming=0:4:5 --report r0
