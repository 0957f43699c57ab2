/// Models on which ordinary methods give a wrong number in silence.
module PopFun.Tests.HardModels

open PopFun.Core
open Xunit

let private analyse text =
    ModelFile.parse text |> ok |> Analysis.run Settings.defaults Analysis.standard |> ok

let private independent matrices =
    let environments =
        matrices
        |> List.mapi (fun index matrix -> $"e{index}: {{matrix: '{matrix}'}}")
        |> String.concat ", "
    analyse $"environments: {{{environments}}}\nswitching: independent"

[<Fact>]
let ``the exponent of Pollicott (2010)`` () =
    honest 1e-13 1.1433110351029492 (independent [ "[2 1; 1 1]"; "[3 1; 2 1]" ]).GrowthRate

[<Theory>]
[<InlineData(50, 0.5)>]
[<InlineData(60, 0.5)>]
[<InlineData(200, 0.1)>]
let ``a long cycle of stages whose root is 1`` size survival =
    let cells change = [ List.init size (fun i -> List.init size (change i)) ]
    let births = cells (fun i j -> if i = 0 && j = size - 1 then survival ** float (1 - size) else 0.0)
    let result =
        Specimen.analysis {
            IsContinuous = false
            BirthCells = births
            OtherCells = cells (fun i j -> if i = j + 1 then survival else 0.0)
            Kind = Cycle
        }
    honest 1e-12 1.0 result.Lambda
    honest 1e-10 1.0 (known result.R0)
    honest 1e-6 (float size) (known result.GenerationTime)
    Assert.Equal(Verdict.Critical, result.Verdict)

[<Fact>]
let ``a year whose growth overflows a double`` () =
    let result =
        Specimen.analysis {
            IsContinuous = false
            BirthCells = List.replicate 365 [ [ 200.0; 200.0 ]; [ 200.0; 200.0 ] ]
            OtherCells = List.replicate 365 [ [ 0.5; 0.0 ]; [ 0.0; 0.5 ] ]
            Kind = Cycle
        }
    honest 1e-12 (log 400.5) result.GrowthRate
    honest 1e-8 800.0 (known result.R0)
    Assert.Equal(infinity, (known result.CycleGrowth).Value)

[<Fact>]
let ``a stage that falls behind by more than a double can hold, and comes back`` () =
    let diagonal first = [ [ first; 0.0 ]; [ 0.0; 1.0 ] ]
    let seasons =
        List.replicate 50 (diagonal 1e-10)
        @ List.replicate 51 (diagonal 1e10)
        @ [ [ [ 0.5; 0.5 ]; [ 0.5; 0.5 ] ] ]
    let specimen = {
        IsContinuous = false
        BirthCells = seasons
        OtherCells = Specimen.mapCells (fun _ _ _ _ -> 0.0) seasons
        Kind = Cycle
    }
    honest 1e-10 (log (0.5e10 + 0.5) / 102.0) (GrowthRate.estimate Settings.defaults (Specimen.model specimen))

[<Fact>]
let ``a rare run of years that leaves nobody`` () =
    let result =
        analyse
            "environments: {a: {matrix: '[0.5 1 2; 0.6 0 0; 0 0.5 0]'}, b: {matrix: '[0 0 0; 0.6 0 0; 0 0.5 0]'}}\nswitching: {independent: [0.999999, 0.000001]}"
    Assert.Equal(-infinity, result.GrowthRate.Value)
    Assert.Contains("mean-misleads", codes result.Warnings)

[<Fact>]
let ``strict biennials, whose cohorts never mix`` () =
    let result = independent [ "[0 4; 0.5 0]"; "[0 1; 0.1 0]" ]
    honest 1e-6 (log (4.0 * 0.5 * 0.1) / 4.0) result.GrowthRate
    Assert.Contains("imprimitive", codes result.Warnings)

[<Fact>]
let ``cohorts that never merge get a wide error and a warning`` () =
    let result = independent [ "[2 0; 0 0.5]"; "[0 1; 1 0]" ]
    honest 0.02 0.0 result.GrowthRate
    Assert.Equal(Verdict.Undecided, result.Verdict)
    Assert.Contains("not-converged", codes result.Warnings)

[<Fact>]
let ``nearly separate stages, where collocation seems to converge to the wrong number`` () =
    near 5e-4 0.0177 (independent [ "[2 1e-12; 1e-12 0.5]"; "[0.5 1e-12; 1e-12 2]" ]).GrowthRate.Value

[<Fact>]
let ``a transient environment counts for the mean only if the start is in it`` () =
    let text =
        "environments: {boom: {matrix: 5}, calm: {matrix: 0.9}}\nswitching: {from-rows: [[0.5, 0.5], [0, 1]]}\n"
    let started = analyse (text + "initial: {environment: boom}")
    honest 1e-13 (log 0.9) started.GrowthRate
    honest 1e-13 (log 2.5) started.MeanGrowthRate
    honest 1e-13 (log 0.9) (analyse text).MeanGrowthRate

[<Theory>]
[<InlineData("if(abs(t - 0.3) < 1e-7, 1e7, 0)", 2.0)>]
[<InlineData("if(mod(t, 0.25) < 1e-6, 1e6, 1)", 4.999996)>]
[<InlineData("floor(4 * t)", 1.5)>]
[<InlineData("1e4 * exp(-((t - 0.37) / 1e-4)^2)", 1.772453850905516)>]
[<InlineData("if(cos(2 * pi * (t - 0.4)) > cos(2 * pi * 1e-4), 5000, 0)", 1.0)>]
let ``short pulses of births are not stepped over`` (births: string) mean =
    near
        2e-7
        (mean / 2.0)
        (known (analyse $"time: continuous\nperiod: 1\nenvironments: {{e: {{births: '{births}', losses: 2}}}}").R0)
            .Value

[<Fact>]
let ``the error counts how closely doubles can place a tall, short pulse`` () =
    let text =
        "time: continuous\nperiod: 1\nenvironments: {e: {births: 'if(abs(t - 0.5) < 1e-7, 1e7, 0)', losses: 1}}"
    honest 1e-8 1.0 (analyse text).GrowthRate

[<Fact>]
let ``a latent period of seconds in a year`` () =
    let result =
        analyse
            "time: continuous\nperiod: 1\nenvironments: {e: {births: [[0, 'if(t < 0.5, 90, 0)'], [0, 0]], losses: [[3e7, 0], [-3e7, 30]]}}"
    near 1e-5 1.5 (known result.R0).Value
    Assert.InRange((known result.R0).Error, 0.0, 1e-8)

/// One stage in many environments, whose chain has the given weights.
let private manyEnvironments isContinuous count (weight: int -> int -> float) = {
    IsContinuous = isContinuous
    BirthCells = List.init count (fun k -> [ [ 0.6 + 0.5 * sin (float (k * k)) ] ])
    OtherCells = List.replicate count [ [ (if isContinuous then -0.7 else 0.3) ] ]
    Kind =
        Markov(
            List.init count (fun k ->
                let row = List.init count (fun h -> if isContinuous && h = k then 0.0 else weight k h)
                row |> List.map (fun each -> each / List.sum row))
        )
}

[<Theory>]
[<InlineData(false, 1)>]
[<InlineData(true, 1)>]
[<InlineData(false, 105)>]
[<InlineData(true, 105)>]
let ``a mean too large to store is solved, however slowly its chain mixes`` isContinuous reach =
    let count = 210
    let small =
        manyEnvironments isContinuous count (fun k h ->
            if min ((k - h + count) % count) ((h - k + count) % count) <= reach then
                1.5 + sin (float (k + 2 * h))
            else
                0.0)
    let meanOf specimen =
        GrowthRate.ofMean Settings.defaults (Specimen.model specimen)
    let found = meanOf (Specimen.split 3 small)
    honest 1e-10 (meanOf small).Value found
    Assert.InRange(found.Error, 0.0, 1e-10)

[<Fact>]
let ``R0 among a thousand environments, each of them rare`` () =
    let small = {
        manyEnvironments false 1000 (fun _ _ -> 1.0) with
            Kind = Independent(List.replicate 1000 0.001)
    }
    let r0Of specimen =
        ReproductionNumber.estimate Settings.defaults (Specimen.model specimen) |> known
    let found = r0Of (Specimen.split 3 small)
    Assert.Equal(Method.Sampling, found.Method)
    honest 1e-4 (r0Of small).Value found
    Assert.InRange(found.Error, 0.0, 1e-4)

[<Fact>]
let ``a rate of decay that is attained at a very small order`` () =
    let plain = {
        IsContinuous = false
        BirthCells = [ [ [ 1.5 ] ]; [ [ 0.2 ] ] ]
        OtherCells = [ [ [ 0.3 ] ]; [ [ 0.3 ] ] ]
        Kind = Markov [ [ 0.98; 0.02 ]; [ 0.01; 0.99 ] ]
    }
    let rate specimen =
        let model = Specimen.model specimen
        known
            (Decay.ofModel Settings.defaults (DecomposedModel.create (linearOf model) model.Dynamics.Succession.Value))
                .Rate
    honest 3e-4 (rate plain).Value (rate (Specimen.split 3 plain))

[<Fact>]
let ``a boom at the start keeps a declining population alive for longer`` () =
    let text =
        "environments: {boom: {births: 3, survival: 0.5}, calm: {births: 0.2, survival: 0.5}}\nswitching: {from-rows: [[0.5, 0.5], [0, 1]]}\ninitial: {environment: boom}"
    let result =
        ModelFile.parse text
        |> ok
        |> Extinction.run Settings.defaults { Extinction.standard with Times = [ 100.0 ] }
        |> ok
    let back births chance = 1.0 - (1.0 - 0.5 * chance) * exp (-births * chance)
    let repeat count step = List.fold (>>) id (List.replicate count step)
    let afterBoomOf length =
        0.5 ** float length * (repeat (100 - length) (back 0.2) >> repeat length (back 3.0)) 1.0
    honest 1e-7 (List.sumBy afterBoomOf [ 1..100 ]) result.Survival.Head.Probability
    honest 1e-6 (log 0.7 * log 2.0 / log 5.0) (known result.Rate)
