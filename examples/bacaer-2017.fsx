// Bacaër (2017), "On the rate of extinction of a population in a random environment": its example and inequalities.
#load "Checks.fsx"

open PopFun.Core
open Checks

let settings = Settings.defaults
let model (name: string) = example name |> Family.model |> valid
let decay (population: Model) = Extinction.rate settings population |> valid |> known
let moment (order: float) (population: Model) = (Moments.rate settings order population |> known).Value

// Section 6: growth rates of -1 and -2, each half of the time. The moments fall all the way to order 1.
let twoRates = model "strongly-subcritical"
check "average growth rate" -1.5 1e-12 (GrowthRate.estimate settings twoRates).Value
check "rate of extinction" -1.38 0.005 (decay twoRates).Value
check "rate of extinction less that of the mean" 0.0 1e-12 ((decay twoRates).Value - moment 1.0 twoRates)

// Equation 4 with litters: the least of s(Q + αΔ) lies inside (0, 1), below the mean's rate.
let litters = model "litters"
let curve = [ for order in 0.02..0.02..1.0 -> order, moment order litters ]
printfn "order  s(Q + order Δ)"
for order, rate in curve |> List.chunkBySize 5 |> List.map List.last do
    printfn $"%5.2f{order}  %10.6f{rate}"
check "rate of extinction with litters" (curve |> List.map snd |> List.min) 1e-4 (decay litters).Value

// Equation 1, the master equation, against generating functions run backwards.
let law = MasterEquation.sizeLaw settings 400 2.0 litters |> valid
let result = Extinction.run (Settings.within 0.01) { Extinction.standard with Times = [ 2.0 ] } litters |> valid
let alive = result.Survival.Head.Probability
check "chance of being alive at time 2" (1.0 - law.Chances.Head) (2.0 * alive.Error + law.Escaped) alive.Value

// Section 7, equation 6: independent years with means m, all under 1, give Ω = Σ v m, above Π m^v.
let years =
    ModelFile.parse
        """
environments:
  mild: {births: 0.9, survival: 0}
  harsh: {births: 0.3, survival: 0}
switching: {independent: [0.25, 0.75]}"""
    |> valid

check "Ω in discrete time" (0.25 * 0.9 + 0.75 * 0.3) 1e-12 (exp (decay years).Value)
check "λ of the matrices alone" (0.9 ** 0.25 * 0.3 ** 0.75) 1e-12 (exp (GrowthRate.estimate settings years).Value)
