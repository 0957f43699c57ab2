# Chikungunya as flows between mosquitoes and people, which every command takes.
# The rates of example:chikungunya, from Bacaër (2007); the size of the town is invented. Here both kinds of
# infection are new, so R0 is very nearly the square root of that model's, which is the typeR0 of Eh or Ev.
time: continuous
unit: day
period: 360
compartments: {Sv: 400, Ev: 0, Iv: 0, Sh: 1000, Eh: 0, Ih: 1, Rh: 0}
infected: [Ev, Iv, Eh, Ih]
parameters:
  H: Sh + Eh + Ih + Rh
  bites: 1 / 4                               # that can infect, for each mosquito in a day
  death: 1 / 30
  swing: 0.94 / 1.06
  angle: 2 * pi * t / 360 - 2 * pi / 12
  # The emergence that makes the mosquitoes follow 1 + swing * cos(angle), about a mean of 0.53 * 1.2 * 4 / 7 for each person.
  emergence: 1000 * 0.53 * 1.2 * 4 / 7 * ((1 + swing * cos(angle)) / 30 - swing * 2 * pi / 360 * sin(angle))
flows:
  - {to: Sv, rate: "max(0, emergence)"}
  - {from: Sv, to: Ev, rate: bites * Sv * Ih / H}
  - {from: Ev, to: Iv, each: 1 / 7}
  - {from: [Sv, Ev, Iv], each: death}
  - {from: Sh, to: Eh, rate: bites * Iv * Sh / H}
  - {from: Eh, to: Ih, each: 1 / 4}
  - {from: Ih, to: Rh, each: 1 / 7}
