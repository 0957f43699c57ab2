module PopFun.Tests.ExtinctionTests

open System
open PopFun.Core
open PopFun.Tests.BranchingModels
open Xunit

let private at (times: float list) (model: Model) =
    ok (Extinction.run (Settings.within 1e-3) { Extinction.standard with Times = times } model)

let private relatively (within: float) (truth: float) (estimate: Estimate) =
    honest within 1.0 (Estimate.scale (1.0 / truth) estimate)

/// Kendall 1948.
let private alive (births: float) (deaths: float) (time: float) =
    (deaths - births) / (deaths * exp ((deaths - births) * time) - births)

[<Fact>]
let ``a tiny chance of being alive keeps its digits`` () =
    let result = at [ 0.0; 3.0; 300.0; 1e12 ] (birthDeath "1" "2")
    for point in List.take 3 result.Survival do
        relatively 1e-10 (alive 1.0 2.0 point.Time) point.Probability
    Assert.Equal(0.0, result.Survival[3].Probability.Value)
    honest 1e-10 (log 2.0) (known result.MeanTime)
    Assert.Equal(Estimate.exact Method.Structure 1.0, known result.Probability)

[<Theory; InlineData(2.0); InlineData(1.001); InlineData(1.000001); InlineData(1.00000001)>]
let ``the probability is accurate however near to critical`` (births: float) =
    honest 1e-10 (1.0 / births) (known (at [] (birthDeath $"{births}" "1")).Probability)
    let geometric =
        $"stages: [a]\nenvironments:\n  e:\n    events: [{{stage: a, probability: 1, becomes: dead, births: {{a: {{law: geometric, mean: {births}}}}}}}]"
    honest 1e-10 (1.0 / births) (known (at [] (parse geometric)).Probability)

[<Theory; InlineData(0.5); InlineData(0.999); InlineData(0.9999999)>]
let ``the mean time is accurate however near to critical`` (births: float) =
    let truth = -log(1.0 - births) / births
    honest 1e-7 truth (known (at [] (birthDeath $"{births}" "1")).MeanTime)
    let asSeasons =
        $"time: continuous\nenvironments:\n  a: {{births: {births}, losses: 1}}\n  b: {{births: {births}, losses: 1}}\nswitching: cycle"
    honest 1e-7 truth (known (at [] (parse asSeasons)).MeanTime)

[<Fact>]
let ``a critical population dies out for certain, in an infinite mean time`` () =
    let result = at [ 9.0; 1e6 ] (birthDeath "1" "1")
    Assert.Equal(
        (Regime.Critical, 1.0, infinity),
        (result.Regime, (known result.Probability).Value, (known result.MeanTime).Value)
    )
    for point in result.Survival do
        relatively 1e-8 (1.0 / (1.0 + point.Time)) point.Probability

[<Theory;
  InlineData("environments:\n  e: {births: 0, survival: 1}", 0.0);
  InlineData("environments:\n  e: {births: [[0, 0], [0, 0]], survival: [[0.5, 0], [0.2, 1]]}", 0.6);
  InlineData("time: continuous\nenvironments:\n  e: {births: [[0, 0], [0, 0]], losses: [[4, 0], [-1, 0]]}", 0.75);
  InlineData("environments:\n  a: {births: [[0, 0], [0, 0]], survival: [[0, 0], [0.2, 1]]}\n  b: {births: [[0, 0], [0, 0]], survival: [[0, 0], [0.6, 1]]}\nswitching: independent",
             0.6)>]
let ``with immortal stages a growth rate of zero is not certain extinction`` (text: string) (truth: float) =
    let result = at [] (parse text)
    honest 1e-3 truth (known result.Probability)
    Assert.True result.Rate.IsMissing
    Assert.Equal(infinity, (known result.MeanTime).Value)

[<Fact>]
let ``stages that the start cannot reach play no part`` () =
    let result = at [ 400.0 ] (parse "environments:\n  e: {births: [[0, 0], [0, 3]], survival: [[0.5, 0], [0, 1]]}")
    relatively 1e-10 (0.5 ** 400.0) result.Survival[0].Probability
    honest 1e-12 2.0 (known result.MeanTime)

[<Theory;
  InlineData("");
  InlineData("\n  f: {births: [[0, 0], [0, 0]], survival: [[0, 0], [0.1, 0]]}\nswitching: {independent: [1, 0]}")>]
let ``a life cycle with no loop ends in a known time`` (more: string) =
    let result =
        at [ 1.0; 2.0 ] (parse ("environments:\n  e: {births: [[0, 0], [0, 0]], survival: [[0, 0], [0.5, 0]]}" + more))
    honest 5e-3 1.5 (known result.MeanTime)
    Assert.Equal(0.0, result.Survival[1].Probability.Value)

[<Theory; InlineData(0.0, 0.521130563979412); InlineData(0.5, 0.839987334634083)>]
let ``the chance of an outbreak depends on the date of the first case`` (date: float) (truth: float) =
    let text =
        $"time: continuous\nperiod: 1\nenvironments:\n  e: {{births: 6 * (1 + 0.9 * sin(2 * pi * t)), losses: 4}}\ninitial: {{time: {date}}}"
    let result = at [ 1e9 ] (parse text)
    honest 1e-10 truth (known result.Probability)
    honest 1e-9 (1.0 - truth) result.Survival[0].Probability

[<Fact>]
let ``a latent period of a second in a year changes nearly nothing`` () =
    let text =
        "time: continuous\nperiod: 1\nenvironments:\n  e: {births: [[0, 6 * (1 + 0.9 * sin(2 * pi * t))], [0, 0]], losses: [[3e7, 0], [-3e7, 4]]}"
    let found = known (at [] (parse text)).Probability
    near 1e-6 0.521130563979412 found.Value
    Assert.InRange(found.Error, 0.0, 1e-9)

[<Fact>]
let ``a boom brings back a chance that a later bust takes under the range of a double`` () =
    let text =
        "time: continuous\nenvironments:\n  boom: {births: 10, losses: 0, duration: 100}\n  bust: {births: 0, losses: 10.1, duration: 100}\nswitching: cycle"
    let model = parse text
    match model.Dynamics with
    | Dynamics.Matrices(Succession.Periodic periodic) ->
        let seasons, certain = PeriodicBranching.ofPeriodic periodic model.Start, Estimate.exact Method.Structure 1.0
        relatively
            1e-8
            (1.0 / (1.0 + exp 10.0))
            (SeasonalExtinction.survivalCurve Settings.defaults seasons certain [ 200.0 ]).Head
    | _ -> Assert.Fail "Not periodic."

[<Fact>]
let ``superspreading makes extinction likely`` () =
    let text =
        "time: continuous\nstages: [a]\nenvironments:\n  e:\n    events: [{stage: a, rate: 0.2, becomes: dead, births: {a: {law: negative-binomial, mean: 2.5, dispersion: 0.16}}}]"
    honest 1e-10 0.794519015502587 (known (at [] (parse text)).Probability)

/// With no births, the chance of being alive is the mean of the population.
[<Fact>]
let ``weighted paths find a survival that plain averaging never sees`` () =
    let result =
        at
            [ 300.0 ]
            (parse
                "environments:\n  a: {births: 0, survival: 0.9}\n  b: {births: 0, survival: 0.05}\nswitching: independent")
    relatively 0.01 (0.475 ** 300.0) result.Survival[0].Probability
    honest 3e-3 (1.0 / 0.525) (known result.MeanTime)

let private onlyKey (question: Question) (text: string) =
    ok (Answers.ask (Settings.within 1e-3) question (parse text))

/// The truths are sums over the time of the one switch.
[<Theory;
  InlineData("time: continuous\nenvironments:\n  a: {births: 0, losses: 1}\n  b: {births: 0, losses: 0}\nswitching: {from-rows: [[0, 1e-8], [0, 0]]}",
             9.9999999e-9);
  InlineData("environments:\n  a: {births: 0, survival: 0.5}\n  b: {births: 0, survival: 1}\nswitching: {from-rows: [[1 - 1e-8, 1e-8], [0, 1]]}",
             9.9999999e-9)>]
let ``a refuge that no plain path would enter keeps a population alive`` (text: string) (truth: float) =
    let answers =
        onlyKey (Question.ofKey "survival" |> Question.withTimes [ 60.0 ]) (text + "\ninitial: {environment: a}")
    relatively 0.02 truth (Answers.listed "survival" ExtinctionKeys.survival answers).Head.Probability

/// A switch before death, survival in the source, and a walk that a later stay in the sink ruins once in 200.
[<Fact>]
let ``emergence allows for a rescue, and for a relapse that comes long after`` () =
    let text =
        "time: continuous\nenvironments:\n  a: {births: 0, losses: 1}\n  b: {births: 3, losses: 1}\nswitching: {from-rows: [[0, 1e-4], [1e-6, 0]]}\ninitial: {environment: "
    let from (first: string) =
        known ((onlyKey (Question.ofKey "emergenceProbability") (text + first + "}")).Number "emergenceProbability")
    relatively 0.02 (2.0 / 3.0 * 0.995e-4 / 1.0001) (from "a")
    honest 1e-3 (2.0 / 3.0 * 0.995) (from "b")

[<Theory; InlineData(0.4); InlineData(1.8)>]
let ``a tiny chance of emergence keeps its digits`` (deaths: float) =
    let text = $"time: continuous\nperiod: 200\nenvironments:\n  e: {{births: 'if(t < 100, 0, 6)', losses: {deaths}}}"
    known ((onlyKey Question.extinction text).Number "emergenceProbability")
    |> relatively 1e-9 (exp (-100.0 * deaths) * (1.0 - deaths / 6.0))

[<Fact>]
let ``in a random environment the chances and the mean time match the master equation`` () =
    let model = measles 0.5
    let result = at [ 2.0; 12.0 ] model
    for point in result.Survival do
        relatively
            0.01
            (List.sum (ok (MasterEquation.sizeLaw Settings.defaults 40 point.Time model)).Chances.Tail)
            point.Probability
    let equation =
        ok (
            Truncated.switched "" model.Dynamics
            |> Result.bind (fun switched -> Truncated.create 30 switched model.Start)
        )
    let rates = fst (Truncated.matrix equation)
    let times =
        Dense.substitute
            (Perron.factorShifted 0.0 (Matrix.init rates.RowCount rates.RowCount (fun i j -> rates.At(j, i)))).Value
            (Vec.ones rates.RowCount)
    let first = Truncated.indexer equation [| 0; 1 |] [| 0; 0 |]
    honest 2e-3 (0.5 * (times[first] + times[first + 1])) (known result.MeanTime)

[<Fact>]
let ``a tolerance is met, and threads change nothing`` () =
    let text =
        "time: continuous\nenvironments:\n  fast: {births: 3, losses: 1}\n  slow: {births: 1.5, losses: 1}\nswitching: {from-rows: [[0, 2], [1, 0]]}\ninitial: {population: [2], environment: slow}"
    let on (threads: int) =
        known
            (ok (Extinction.run { Settings.within 1e-3 with Threads = threads } Extinction.standard (parse text)))
                .Probability
    let found = on 1
    honest 1e-3 0.302199000105354 found
    Assert.Equal(found, on 3)

[<Theory;
  InlineData("environments:\n  e: {matrix: 0.5}", "births");
  InlineData("environments:\n  e: {births: 0.1, survival: 1.2}", "1.2");
  InlineData("environments:\n  e: {births: 0.1, survival: 0.2}\ninitial: {population: [2.5]}", "2.5")>]
let ``questions about individuals are refused where there are none`` (text: string) (mention: string) =
    Assert.Contains(mention, problems (Extinction.run Settings.defaults Extinction.standard (parse text)))

[<Fact>]
let ``a stopped run gives brackets and says so`` () =
    let result =
        ok (
            Extinction.run
                { Settings.defaults with ShouldStop = fun () -> true }
                { Extinction.standard with Times = [ 5.0 ] }
                (litters ())
        )
    honest 0.5 0.185357091922691 result.Survival[0].Probability
    Assert.Contains("not-converged", codes result.Warnings)

[<Theory; InlineData(25, -0.481762871921455); InlineData(50, -0.335033179468639)>]
let ``the truncations of measles are those of the 2018 paper`` (size: int) (truth: float) =
    honest 1e-10 truth (ok (MasterEquation.rate Settings.defaults size (measles 0.9)))

[<Fact>]
let ``a reducible master equation takes its slowest class`` () =
    honest 1e-12 -2.0 (ok (MasterEquation.rate Settings.defaults 30 (birthDeath "0" "2")))

[<Theory; InlineData(100_000, "states"); InlineData(2000, "memory")>]
let ``a truncation past the limits is refused by name`` (size: int) (mention: string) =
    Assert.Contains(mention, problems (MasterEquation.rate Settings.defaults size (measles 0.9)))

[<Fact>]
let ``the law of the size is geometric for births and deaths`` () =
    let law = ok (MasterEquation.sizeLaw Settings.defaults 80 1.5 (birthDeath "1" "2"))
    let some = alive 1.0 2.0 1.5
    let ratio = 0.5 * (1.0 - some)
    law.Chances
    |> List.iteri (fun size chance ->
        near
            law.Error
            (if size = 0 then 1.0 - some else some * (1.0 - ratio) * Math.Pow(ratio, float size - 1.0))
            chance)

[<Fact>]
let ``with litters the law of the size brackets the chance of being extinct`` () =
    let law = ok (MasterEquation.sizeLaw Settings.defaults 300 5.0 (litters ()))
    Assert.InRange(0.814642908077309, law.Chances.Head - 1e-5, law.Chances.Head + law.Escaped + 1e-5)

/// The references come from iterating the generating functions on a fine formula matrix of log chances.
[<Fact>]
let ``the intervals of weighted paths hold the truth for about 95 of 100 seeds`` () =
    let model =
        parse
            "environments:\n  a: {births: 1, survival: 0.5}\n  b: {births: 0.1, survival: 0.58}\nswitching: {from-rows: [[0.3, 0.7], [0.6, 0.4]]}"
    let branching =
        match model.Dynamics with
        | Dynamics.Matrices(Succession.Random(years, chain)) -> RandomBranching.ofYears years chain model.Start
        | _ -> failwith "Not random."
    let decayRate: DecayRate = { Rate = Estimate.exact Method.ClosedForm -0.0025166; Theta = 0.245 }
    let holds (seed: int) =
        let settings = { Settings.within 0.01 with Seed = uint64 seed }
        let found =
            (RandomExtinction.survivalCurve settings branching (Some decayRate) (Estimate.exact Method.Structure 1.0) [
                20.0
            ])
                .Head
        informative found
        abs (found.Value - 0.116070131) <= found.Error
    Assert.InRange(List.length (List.filter holds [ 1..100 ]), 92, 100)

[<Fact>]
let ``a time so distant that rounding rules gets a bracket, not a number`` () =
    let critical = (at [ 1e300 ] (birthDeath "1" "1")).Survival.Head.Probability
    near critical.Error 0.0 critical.Value
    Assert.False critical.Converged
    honest 1e-10 0.5 (at [ 1e300 ] (birthDeath "2" "1")).Survival.Head.Probability

[<Theory>]
[<InlineData(3000, 0.5)>]
[<InlineData(40, 0.999)>]
let ``the mean time of a long cycle is the sum over all its seasons`` (count: int) (staying: float) =
    let survival season = staying ** (1.0 + 0.5 * sin (float season))
    let rates season =
        VitalRates.Split(Matrix.ofRows [ [ 0.0 ] ], Matrix.ofRows [ [ survival season ] ])
    let chances = List.scan (*) 1.0 (List.init count survival)
    let model = Build.cycle (List.init count (fun season -> string<int> season, rates season)) |> ok
    relatively 1e-10 (List.sum (List.take count chances) / (1.0 - List.last chances)) (known (at [] model).MeanTime)
