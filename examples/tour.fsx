// A tour of the F# library. Run `dotnet build`, then `dotnet fsi examples/tour.fsx`.
#load "Checks.fsx"

open PopFun.Core
open Checks

// A model in code. Columns are the stage now, rows the stage next. Bad input comes back as a list of problems.
let year births survival =
    VitalRates.Split(Matrix.ofRows births, Matrix.ofRows survival)

let herb =
    Build.independent [ 0.5; 0.5 ] [
        "cold", year [ [ 0.1; 2.0 ]; [ 0.0; 0.0 ] ] [ [ 0.0; 0.0 ]; [ 0.1; 0.0 ] ]
        "warm", year [ [ 1.0; 0.3 ]; [ 0.0; 0.0 ] ] [ [ 0.0; 0.0 ]; [ 0.7; 0.0 ] ]
    ]
    |> valid

// Every number carries its error and its method. Here the mean grows while real populations decline.
let rate = herb |> GrowthRate.estimate Settings.defaults
printfn $"r = {rate}; the mean's rate = {GrowthRate.ofMean Settings.defaults herb}"
check "R0" 0.857721 1e-6 (known (ReproductionNumber.estimate Settings.defaults herb)).Value

// Or everything at once, with the warnings.
let analysis = herb |> Analysis.run Settings.defaults { Analysis.standard with Moments = [ 2.0 ] } |> valid

for warning in analysis.Warnings do
    printfn $"{warning.Code}: {warning.Message}"

// A file gives a family, whose parameters are still free. With five stages r is sampled, as closely as you ask.
let orchids = example "orchid"
let orchid = orchids |> Family.set "grazing" 0.05 |> Result.bind Family.model |> valid

for estimate in GrowthRate.refine (Settings.within 1e-8) orchid |> Seq.take 3 do
    printfn $"refining: {estimate}"

// Which rate matters most?
let sensitivity = orchid |> Sensitivity.run (Settings.within 0.02) Target.Lambda |> valid

for influence in List.truncate 3 sensitivity.Ranking do
    printfn $"{influence.Name}: elasticity %.3f{influence.Derivative.Elasticity}"

// Continuous time and extinction.
let measles = example "measles" |> Family.model |> valid
check "measles: rate of extinction" -0.078247 1e-6 (Extinction.rate Settings.defaults measles |> valid |> known).Value

// Paths, as matrices or as individuals.
let paths =
    orchid
    |> Simulation.run Settings.defaults { Simulation.standard with Until = 20; Below = Some 400.0 }
    |> valid
printfn
    $"after 20 years: mean %.0f{(List.last paths.Series).Mean}; ever under 400: {(List.last paths.Series).Below.Value}"
