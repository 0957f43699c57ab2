/// Models built in code are the models of the same files.
module PopFun.Tests.DraftTests

open System
open PopFun.Core
open Xunit

let private sameAs (text: string) (draft: Draft) =
    Assert.Equal(ModelFile.write (ModelFile.parseFamily text |> ok), ModelFile.write (Draft.family draft |> ok))

[<Fact>]
let ``parameters, matrices and a chain`` () =
    Draft.discrete
    |> Draft.withUnit "year"
    |> Draft.withStages [ "young"; "adult" ]
    |> Draft.withParameter "b" 2.0
    |> Draft.withFormula "half" "b / 2"
    |> Draft.withMatrix "wet" [ [ "0"; "b" ]; [ "0.5"; "0.5" ] ]
    |> Draft.withMatrix "dry" [ [ "0"; "half" ]; [ "0.1"; "0.5" ] ]
    |> Draft.withBirths [ "young" ] []
    |> Draft.withChain [ [ "0.9"; "0.1" ]; [ "0.5"; "0.5" ] ]
    |> Draft.withPopulation [ 3.0; 4.0 ]
    |> sameAs
        "{unit: year, stages: [young, adult], parameters: {b: 2, half: b / 2}, births: {rows: [young]}, initial: {population: [3, 4]},
          environments: {wet: {matrix: [[0, b], [0.5, 0.5]]}, dry: {matrix: [[0, half], [0.1, 0.5]]}}, switching: {from-rows: [[0.9, 0.1], [0.5, 0.5]]}}"

[<Fact>]
let ``events with litters`` () =
    let event =
        LifeEvent.create "case" "0.2"
        |> LifeEvent.bearing "case" (Litter.NegativeBinomial(2.5, 0.16))
        |> LifeEvent.dying
    Draft.continuous
    |> Draft.withStages [ "case" ]
    |> Draft.withEvent "e" event
    |> sameAs
        "{time: continuous, stages: [case], environments: {e: {events: [
            {stage: case, rate: 0.2, becomes: dead, births: {case: {law: negative-binomial, mean: 2.5, dispersion: 0.16}}}]}}}"

[<Fact>]
let ``laws, doubts and a ceiling`` () =
    Draft.discrete
    |> Draft.withStages [ "all" ]
    |> Draft.withParameter "m" 1.2
    |> Draft.withVarying "b" (RateLaw.lognormal 1.0 0.3 |> RateLaw.withField "mean" "m")
    |> Draft.withVarying "s" (RateLaw.beta 0.5 0.1)
    |> Draft.withCorrelation "b" "s" 0.4
    |> Draft.withUncertain "m" (RateLaw.uniform 1.0 1.5)
    |> Draft.withRates "e" [ [ "b" ] ] [ [ "s" ] ]
    |> Draft.withCeiling "100" []
    |> Draft.model
    |> ok
    |> Build.family
    |> ModelFile.write
    |> ModelFile.parseFamily
    |> ok
    |> ModelFile.write
    |> fun text ->
        for word in [ "lognormal"; "beta"; "0.4"; "uniform"; "ceiling" ] do
            Assert.Contains(word, text)

[<Fact>]
let ``flows with a function of time have the R0 of the mean contact rate`` () =
    let model =
        Draft.continuous
        |> Draft.withPeriod 1.0
        |> Draft.withFunction "beta" (fun t -> 3.0 + 2.0 * cos (Math.Tau * t))
        |> Draft.withCompartment "S" [ 1000.0 ]
        |> Draft.withCompartment "I" [ 1.0 ]
        |> Draft.withInfected [ "I" ]
        |> Draft.withFlow (ModelFlow.between "S" "I" "beta * S * I / (S + I)")
        |> Draft.withFlow (ModelFlow.between "I" "S" "2 * I")
        |> Draft.model
        |> ok
    near 1e-8 1.5 (known (ReproductionNumber.estimate Settings.defaults model)).Value

[<Fact>]
let ``rows of unequal lengths are a problem`` () =
    let ragged, one = Matrix.ofRows [ [ 0.5; 0.5 ]; [ 1.0 ] ], VitalRates.Whole(Matrix.ofRows [ [ 1.0 ] ])
    Assert.Contains("matrix, row 2: This row has a length of 1", problems (Build.constant (VitalRates.Whole ragged)))
    Assert.StartsWith("switching, row 2", problems (Build.markovByRows ragged [ "a", one; "b", one ]))

let private seasonal (rate: float -> float) =
    Draft.continuous
    |> Draft.withFunction "b" rate
    |> Draft.withPeriod 365.0
    |> Draft.withRates "e" [ [ "b" ] ] [ [ "1" ] ]
    |> Draft.model

[<Fact>]
let ``a function of time has the R0 of its integral, through jumps, corners and peaks`` () =
    let meanOf (rate: float -> float) (mean: float) =
        let model = seasonal rate |> ok
        near 1e-10 mean (known (ReproductionNumber.estimate Settings.defaults model)).Value
        Assert.Equal<string list>([ "sampled-function" ], codes model.Notes)
    meanOf (fun t -> 2.0 + cos (Math.Tau * t / 365.0)) 2.0
    meanOf (fun t -> if t > 100.3 && t < 200.0 then 3.0 else 0.0) (3.0 * 99.7 / 365.0)
    meanOf (fun t -> max 0.0 (sin (Math.Tau * (t - 10.0) / 365.0))) (1.0 / Math.PI)
    meanOf (fun t -> 1.0 + 50.0 * exp -(((t - 77.7) / 0.1) ** 2.0)) (1.0 + 5.0 * sqrt Math.PI / 365.0)

[<Fact>]
let ``a function that cannot be followed is refused`` () =
    Assert.Contains("not finite", problems (seasonal (fun t -> log (t - 5.0))))
    Assert.Contains("too rough", problems (seasonal (fun t -> (t * 1e6) % 1.0)))
    Assert.Contains("negative", problems (seasonal sin))
    Assert.Contains(
        "period",
        problems (
            Draft.continuous
            |> Draft.withFunction "b" id
            |> Draft.withRates "e" [ [ "b" ] ] [ [ "1" ] ]
            |> Draft.model
        )
    )

[<Fact>]
let ``a fault names its field`` () =
    Assert.StartsWith(
        "model (environments.e.matrix",
        problems (Draft.discrete |> Draft.withMatrix "e" [ [ "b" ] ] |> Draft.model)
    )
