// The worked examples of Bacaër & Khaladi (2013), sections 5 and 6, and the data of their figure.
#load "Checks.fsx"

open PopFun.Core
open Checks

let model name = example name |> Family.model |> valid
let analyse subject =
    Analysis.run Settings.defaults Analysis.standard subject |> valid

printfn "One stage in a Markov environment"
let scalar = model "scalar-markov"
check "R0" 0.949 5e-4 (known (analyse scalar).R0).Value
check "R*" 1.050 5e-4 (known (analyse scalar).MeanR0).Value

printfn "\nFigure 1: log p(t) along five paths, which fall although the mean grows"
let logSizes seed =
    (Simulation.run { Settings.defaults with Seed = seed } { Simulation.standard with Until = 5000; Paths = 1 } scalar
     |> valid)
        .Series
    |> List.map (fun snapshot -> log snapshot.Mean)
let paths = List.map logSizes [ 1UL .. 5UL ]
printfn "t,path1,path2,path3,path4,path5"
for time in 0..500..5000 do
    printfn "%d,%s" time (paths |> List.map (fun path -> $"%.2f{path[time]}") |> String.concat ",")
check "their mean slope" (analyse scalar).GrowthRate.Value 0.01 (List.averageBy List.last paths / 5000.0)

printfn "\nTwo Leslie matrices, drawn independently (the paper's rates are sampled, to about 0.007)"
let leslie = model "leslie-independent"
check "r" -0.1021 0.0074 (analyse leslie).GrowthRate.Value
check "R*" 1.01 1e-9 (known (analyse leslie).MeanR0).Value
check "r with births divided by 0.84" 0.0135 0.0072 (GrowthRate.dividingBirths Settings.defaults 0.84 leslie).Value
check "r with births divided by 0.88" -0.0168 0.0071 (GrowthRate.dividingBirths Settings.defaults 0.88 leslie).Value
check "R0" 0.86 0.005 (known (analyse leslie).R0).Value
let generations =
    Simulation.run Settings.defaults { Simulation.standard with Paths = 10; Generations = Some 1000 } leslie
    |> valid
check "R0 from 1,000 generations on 10 paths" 0.86 0.03 (known generations.GenerationEstimate).Value

printfn "\nOne stage in continuous time: R0 is the ratio of the mean births to the mean losses"
let rates births losses =
    VitalRates.Split(Matrix.ofRows [ [ births ] ], Matrix.ofRows [ [ losses ] ])
let switched =
    Build.continuousMarkov (Matrix.ofRows [ [ 0.0; 2.0 ]; [ 1.0; 0.0 ] ]) [
        "good", rates 3.0 1.0
        "bad", rates 0.5 2.0
    ]
    |> valid
check "R0" ((3.0 + 2.0 * 0.5) / (1.0 + 2.0 * 2.0)) 1e-12 (known (analyse switched).R0).Value
let seasonal = analyse (model "scalar-seasonal-switching")
printfn $"With seasonal switching, R0 = {known seasonal.R0}"
