module PopFun.Tests.SimulationTests

open System
open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests.BranchingModels
open Xunit

let private simulate (request: SimulationRequest) (model: Model) = ok (Simulation.run Settings.defaults request model)

let private until (time: int) = { Simulation.standard with Until = time }

let private doubleOrHalve () =
    parse "environments:\n  up: {matrix: 2}\n  down: {matrix: 0.5}\nswitching: independent\ninitial: {population: [16]}"

[<Fact>]
let ``rectangular seasons are projected exactly, and counted by name`` () =
    let model =
        parse
            """
environments:
  spring: {stages: [seed], births: [[0], [0]], survival: [[0.5], [0.25]]}
  autumn: {stages: [seed, plant], births: [[0, 8]], survival: [[0.5, 0]]}
switching: cycle
initial: {population: [8]}"""
    Assert.Equal<float list>([ 8.0; 6.0; 18.0; 13.5 ], (simulate (until 3) model).Series |> List.map _.Mean)
    Assert.Equal<float list>(
        [ 0.0; 2.0; 0.0; 4.5 ],
        (simulate { until 3 with Count = [ "plant" ] } model).Series |> List.map _.Mean
    )

[<Fact>]
let ``seasonal rates are projected from the date of the start`` () =
    let model =
        parse
            "time: continuous\nperiod: 3\nenvironments:\n  e: {births: 1 + sin(2 * pi * t / 3), losses: 0.8}\ninitial: {time: 0.5}"
    for row in (simulate (until 7) model).Series do
        let wave = 3.0 / Math.Tau * (cos (Math.Tau / 6.0) - cos (Math.Tau * (row.Time + 0.5) / 3.0))
        near (row.Error + 1e-14) (exp (0.2 * row.Time + wave)) row.Mean

[<Fact>]
let ``a dip between whole times counts as being below`` () =
    let model =
        parse
            "time: continuous\nenvironments:\n  a: {births: 0, losses: 4, duration: 0.5}\n  b: {births: 5, losses: 0, duration: 0.5}\nswitching: cycle"
    let last = List.last (simulate { until 1 with Below = Some 0.2; NoIndividuals = true } model).Series
    near 1e-12 (exp 0.5) last.Mean
    Assert.Equal(Some 1.0, last.Below)

[<Fact>]
let ``quasi-extinction and quantiles match all 4,096 paths`` () =
    let last = List.last (simulate { until 12 with Below = Some 3.0; Paths = 100_000 } (doubleOrHalve ())).Series
    near 0.006 0.3876953125 last.Below.Value
    Assert.Equal<float list>([ 0.25; 4.0; 16.0; 64.0; 1024.0 ], List.map snd last.Quantiles)
    near (2.0 * last.Error) (16.0 * 1.25 ** 12.0) last.Mean

[<Theory; InlineData(1e3); InlineData(1e-3)>]
let ``long horizons keep the log of the mean, with no NaN`` (factor: float) =
    let model = parse $"environments:\n  a: {{matrix: {factor}}}\n  b: {{matrix: {factor}}}\nswitching: independent"
    let result = simulate { until 2000 with Paths = 300 } model
    let last = List.last result.Series
    near 1e-8 (2000.0 * log factor) last.LogMean
    Assert.Equal(0.0, last.Extinct)
    Assert.DoesNotContain(result.Series, fun row -> Double.IsNaN(row.Mean + row.Error + List.sumBy snd row.Quantiles))
    Assert.Contains("out-of-range", codes result.Warnings)

[<Seeded(MaxTest = 10)>]
let ``threads never change a simulation`` () =
    forAll (anyKind 3) (fun model ->
        for individuals in [ false; true ] do
            let request = { until 2 with Paths = 600; Individuals = individuals; Below = Some 0.9 }
            let on (threads: int) =
                ok (Simulation.run { Settings.defaults with Threads = threads } request model)
            Assert.Equal(on 1, on 3))

[<Seeded(MaxTest = 15)>]
let ``individuals have the mean of the matrices`` () =
    forAll (anyKind 3) (fun model ->
        let start, request = model.Start, { until 2 with Paths = 1500; Individuals = true }
        let inSteps (steps: DiscreteEnvironment) =
            Individuals.ofSteps steps (Individuals.discreteLimit ()) start.Population
        let inTime (continuous: ContinuousEnvironment) =
            Individuals.ofContinuous continuous (Individuals.continuousLimit request.Paths) None start.Population
        let create =
            match model.Dynamics.Succession.Value with
            | Succession.Cycle seasons -> inSteps (StepSampler.ofCycle seasons start)
            | Succession.Random(years, chain) -> inSteps (StepSampler.ofYears years chain start)
            | Succession.Periodic periodic -> inTime (ContinuousEnvironment.ofPeriodic periodic start)
            | Succession.Switched switched ->
                inTime (ContinuousEnvironment.ofSwitched (Switching.ofModel switched start) switched start)
        let counted = ok (Requests.countedStages [] (Succession.stagesFrom start model.Dynamics.Succession.Value))
        let drawn = List.last (Ensemble.run Settings.defaults request counted create).Series
        near (2.0 * drawn.Error) (List.last (simulate { until 2 with Paths = 2 } model).Series).Mean drawn.Mean)

[<Fact>]
let ``one path is given as itself, not as the mean of all`` () =
    let model = parse "environments: {a: {matrix: 2}, b: {matrix: 0.5}}\nswitching: independent"
    let rows = (simulate { until 20 with Paths = 1 } model).Series
    for before, after in List.pairwise rows do
        Assert.Contains(after.Mean / before.Mean, [ 2.0; 0.5 ])

[<Theory;
  InlineData("environments:\n  a: {births: 0, survival: 1}\n  b: {births: 0, survival: 0}\nswitching: {independent: [0.99999, 0.00001]}",
             0.9999000044998805);
  InlineData("time: continuous\nenvironments:\n  a: {births: 0, losses: 0}\n  b: {births: 0, losses: 1}\nswitching: {from-rows: [[0, 1e-7], [0, 0]]}\ninitial: {environment: a}",
             0.99999909999587)>]
let ``the mean holds a catastrophe that no path met, and a share's error covers it`` (text: string) (mean: float) =
    for individuals in [ false; true ] do
        let result = simulate { until 10 with Paths = 100; Individuals = individuals } (parse text)
        let last = List.last result.Series
        Assert.InRange(last.Error, 0.0, 1e-11)
        near (last.Error + 1e-15) mean last.Mean
        Assert.Equal(0.0, last.Extinct)
        Assert.InRange(Simulation.shareError result.Paths last.Extinct, 0.03, 0.04)

[<Theory;
  InlineData("environments:\n  e: {births: 50, survival: 0.5}", 50.5);
  InlineData("time: continuous\nenvironments:\n  e: {births: 9, losses: 0}", 8103.083927575384)>]
let ``an exploding population follows its matrices past the stated size`` (text: string) (factor: float) =
    let result = simulate { until 300 with Individuals = true; Paths = 20 } (parse text)
    near 1e-9 (log factor) (result.Series[300].LogMean - result.Series[299].LogMean)
    Assert.Contains("large-population", codes result.Warnings)

[<Fact>]
let ``a crowd that crashes becomes individuals again, and dies out`` () =
    let model = parse "time: continuous\nenvironments:\n  e: {births: 0, losses: 2}\ninitial: {population: [1e7]}"
    let series = (simulate { until 9 with Individuals = true; Paths = 2000 } model).Series
    near 0.03 (exp (-1e7 * exp -16.0)) series[8].Extinct

[<Theory; InlineData(7.0, 0.3); InlineData(500.0, 0.4); InlineData(1e11, 0.93); InlineData(1e9, 1e-8)>]
let ``draws have their law's mean and variance at any size`` (trials: float) (chance: float) =
    let random = RandomStream(1UL, "test", 0L)
    let check (mean: float) (variance: float) (draw: unit -> float) =
        let tally = Tally.ofValues (Array.init 20_000 (fun _ -> draw ()))
        near (2.0 * Tally.halfWidth tally) mean tally.Mean
        near 0.06 1.0 (tally.Squares / tally.Count / variance)
    let mean = trials * chance
    check mean (mean * (1.0 - chance)) (fun () -> Draw.binomial random trials chance)
    check mean mean (fun () -> Draw.poisson random mean)
    check mean (mean * (1.0 + chance / 0.5)) (fun () ->
        Offspring.draw random trials (OffspringLaw.NegativeBinomial(chance, 0.5)))

[<Seeded>]
let ``a sketch gives the quantiles of small whole numbers exactly, and of others closely`` () =
    Prop.forAll (Arb.fromGen (Gen.nonEmptyListOf (Gen.choose (0, 200)))) (fun numbers ->
        for scale, within in [ float<int>, 0.0; float<int> >> (*) 0.3 >> exp, 0.05 ] do
            let sizes, sketch = numbers |> List.map scale |> Array.ofList, Sketch 4096
            Array.chunkBySize 7 sizes |> Array.iter sketch.Add
            for level in Ensemble.levels () do
                let exact = (Array.sort sizes)[int (ceil (level * float sizes.Length - 1e-9)) - 1]
                near (within * exact) exact (sketch.Quantile level))

[<Seeded(MaxTest = 25)>]
let ``the generations add up to the population`` () =
    forAll (Gen.elements [ false; true ] |> Gen.bind (fun isRandom -> specimen false isRandom false 3)) (fun model ->
        let steps =
            match model.Dynamics with
            | Dynamics.Matrices(Succession.Random(years, chain)) -> StepSampler.ofYears years chain model.Start
            | Dynamics.Matrices(Succession.Cycle seasons) -> StepSampler.ofCycle seasons model.Start
            | _ -> failwith "Not discrete."
        let stream () = RandomStream(5UL, "test", 0L)
        let splitter, sums =
            Generations.Splitter(Passage.ofSteps steps (stream ()), model.Start.Population), Array.zeroCreate 13
        let add (time: int64) (members: float[]) (logScale: float) =
            if time <= 12L then
                sums[int time] <- sums[int time] + Array.sum members * exp logScale
        for _ in 0..12 do
            splitter.Next(Some add) |> ignore
        let path = Projection.ofSteps steps model.Start.Population (stream ())
        for time in 1..12 do
            path.Advance(float (time - 1), float time)
            near 1e-12 1.0 (sums[time] / Array.sum path.Sizes))

[<Seeded(MaxTest = 12)>]
let ``the generations' estimate holds R0 within its error, bias included`` () =
    forAll (anyKind 2) (fun model ->
        let truth = known (ReproductionNumber.estimate (Settings.within 1e-3) model)
        let found = known (simulate { until 0 with Generations = Some 40; Paths = 8 } model).GenerationEstimate
        near (found.Error + truth.Error) truth.Value found.Value
        Assert.InRange(found.Error, 0.0, 0.6 * truth.Value))

[<Fact>]
let ``the generations of the 2013 paper's Leslie model give 0.86`` () =
    let result = simulate { until 0 with Generations = Some 1000; Paths = 10 } (leslie ())
    honest 0.03 0.857720563637903 (known result.GenerationEstimate)
    Assert.Equal(1001, result.Generations.Length)

[<Fact>]
let ``a generation that never ends has no size`` () =
    let result =
        simulate { until 0 with Generations = Some 5 } (parse "environments:\n  e: {births: 0.5, survival: 1}")
    Assert.Contains("immortal", codes result.Warnings)

[<Fact>]
let ``a stopped simulation gives what it has, and says so`` () =
    let result =
        ok (Simulation.run { Settings.defaults with ShouldStop = fun () -> true } (until 10) (doubleOrHalve ()))
    Assert.Equal(16.0, (List.exactlyOne result.Series).Mean)
    Assert.Contains("not-converged", codes result.Warnings)

[<Fact>]
let ``bad requests get every fault at once`` () =
    let request = { until -1 with Paths = 0; Below = Some nan; Individuals = true; Generations = Some 3 }
    let found = problems (Simulation.run Settings.defaults request (doubleOrHalve ()))
    for option in [ "`Until`"; "`Paths`"; "`Below`"; "`Individuals`"; "`Generations`" ] do
        Assert.Contains(option, found)
    Assert.Contains(
        "adult",
        problems (Simulation.run Settings.defaults { until 1 with Count = [ "adult" ] } (leslie ()))
    )

[<Theory>]
[<InlineData("environments: {e: {births: u}}", 1.0999, 1.0999)>]
[<InlineData("environments: {e: {births: u * v}}", 2.1998, 2.1998)>]
[<InlineData("environments: {e: {births: u + t}}", 1.0999, 2.0999)>]
[<InlineData("environments: {a: {births: u}, b: {births: v}}\nswitching: cycle", 1.0999, 2.0)>]
[<InlineData("environments: {a: {births: u}, b: {births: 3}}\nswitching: {independent: [0.25, 0.75]}",
             2.524975,
             2.524975)>]
[<InlineData("environments: {a: {births: u}, b: {births: 0}}\nswitching: {independent: [u / 1000, 1 - u / 1000]}",
             0.1009999,
             0.1009999)>]
let ``a rare value of a list is in the mean`` (rates: string, first: float, second: float) =
    let laws =
        "u: {values: [1, 1000], chances: [0.9999, 0.0001]}"
        + (if rates.Contains "v}" then ", v: {law: lognormal, mean: 2, sd: 1}" else "")
    let last = List.last (simulate (until 2) (parse ("varying: {" + laws + "}\n" + rates))).Series
    near (last.Error + 1e-12) (first * second) last.Mean
    Assert.InRange(last.Error, 0.0, 1e-4)

[<Fact>]
let ``with crowding the error of the mean covers a rare value`` () =
    let model =
        parse
            "varying: {u: {values: [1, 1000], chances: [0.99999, 0.00001]}}\nsizes: {n: [1]}\nenvironments: {e: {births: u / (1 + n / 1e12)}}"
    let last = List.last (simulate (until 2) model).Series
    near last.Error (1.00999 * 1.00999) last.Mean
