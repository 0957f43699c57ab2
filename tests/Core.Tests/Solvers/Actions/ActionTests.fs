/// Releases, culls and moves, against closed forms and plain loops.
module PopFun.Tests.ActionTests

open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private settings = { Settings.defaults with Threads = 1 }
let private tryModel (text: string) = read [ file "model.yaml" text ]
let private model (text: string) = ok (tryModel text)
let private tryNumber (key: string) (text: string) = Answers.number settings key (model text)
let private number (key: string) (text: string) = known (ok (tryNumber key text))
let private ask (question: Question) (text: string) = ok (Answers.ask settings question (model text))

let private series (request: SimulationRequest) (text: string) =
    (ok (Simulation.run settings request (model text))).Series

let private upTo (until: float) = { Simulation.standard with Until = until }
let private means (until: float) (text: string) = series (upTo until) text |> List.map _.Mean

let private scalar (start: int) (actions: string) =
    $"stages: [n]\nenvironments: {{e: {{births: 0.5, survival: 0.7}}}}\ninitial: {{population: [{start}]}}\nactions: [{actions}]\n"

let private flowing (actions: string) =
    $"time: continuous\nstages: [n]\nenvironments: {{e: {{births: 1, losses: 0.6}}}}\nactions: [{actions}]\n"

let private twoStages = "{births: [[0, 1.4], [0, 0]], survival: [[0, 0], [0.4, 0.6]]}"

let private sir (actions: string) =
    "time: continuous\ncompartments: {S: 990, I: 10, R: 0}\ninfected: [I]\nflows:\n"
    + "- {from: S, to: I, rate: 0.0003 * S * I}\n- {from: I, to: R, each: 0.1}\n"
    + $"actions: [{actions}]\n"

[<Theory>]
[<InlineData("stages: [a, b]\nenvironments: {e: {births: [[0, 1.4], [0, 0]], survival: [[0, 0], [0.4, 0.6]]}}\n")>]
[<InlineData("stages: [a, b]\ntime: continuous\nperiod: 1\nenvironments: {e: {births: [[0, 2 + sin(2 * pi * t)], [0, 0]], losses: [[2, 0], [-1, 0.5]]}}\n")>]
[<InlineData("time: continuous\ncompartments: {a: 99, b: 1}\ninfected: [b]\nflows: [{from: a, to: b, rate: a * b / 50}, {from: b, each: 1}]\n")>]
let ``a share of 0 changes nothing`` (text: string) =
    let acted = text + "actions: [{at: 1, every: 3, from: a, to: b, share: 0}, {at: 0, from: b, share: 0}]"
    for key in [ "growthRate"; "r0"; "extinctionProbability" ] do
        Assert.Equal(number key text, number key acted)
    Assert.Equal<float list>(means 5.0 text, means 5.0 acted)

[<Fact>]
let ``paths agree with a plain loop, whatever the order of the actions`` () =
    let action =
        gen {
            let! first, every, kind = Gen.zip3 (Gen.choose (0, 4)) (Gen.choose (0, 3)) (Gen.choose (0, 4))
            let! amount = Gen.choose (1, 9)
            return first, every, kind, float amount
        }
    forMost 60 (Arb.fromGen (Gen.listOfLength 4 action)) (fun actions ->
        let text (first: int, every: int, kind: int, amount: float) =
            let deed =
                [ $"to: a, number: {amount}"; $"from: b, number: {amount}"; $"from: [a, b], number: {amount}" ]
                @ [ $"from: a, share: {amount} / 10"; $"from: b, to: a, share: {amount} / 10" ]
            $"""{{at: {first}, {(if every > 0 then $"every: {every}, " else "")}{deed[kind]}}}"""
        let act (time: int) (a: float, b: float) (first: int, every: int, kind: int, amount: float) =
            match kind with
            | _ when time <> first && (every = 0 || time < first || (time - first) % every <> 0) -> a, b
            | 0 -> a + amount, b
            | 1 -> a, max 0.0 (b - amount)
            | 2 ->
                if a + b <= amount then
                    0.0, 0.0
                else
                    a * (1.0 - amount / (a + b)), b * (1.0 - amount / (a + b))
            | 3 -> a * (1.0 - amount / 10.0), b
            | _ -> a + b * amount / 10.0, b * (1.0 - amount / 10.0)
        let step (a: float, b: float) (time: int) = List.fold (act time) (1.4 * b, 0.4 * a + 0.6 * b) actions
        let expected = List.scan step (List.fold (act 0) (20.0, 30.0) actions) [ 1..8 ]
        let listed = String.concat ", " (List.map text actions)
        means
            8.0
            $"stages: [a, b]\nenvironments: {{e: {twoStages}}}\ninitial: {{population: [20, 30]}}\nactions: [{listed}]"
        |> List.iter2 (fun (a, b) mean -> near 1e-9 (a + b) mean) expected
        |> fun () -> provided true ignore)

[<Fact>]
let ``a release starts an empty population, in the season that has then come`` () =
    let text =
        "stages: [n]\nswitching: cycle\nenvironments: {good: {births: 0, survival: 1}, fatal: {births: 0, survival: 0}}\n"
        + "initial: {population: [0]}\nactions: [{at: 3, to: n, number: 5}]"
    let drawn = series { upTo 4.0 with Individuals = true; Paths = 3 } text
    Assert.Equal<float list>([ 0.0; 0.0; 0.0; 1.0; 0.0 ], drawn |> List.map (fun row -> 1.0 - row.Extinct))
    Assert.Contains("is empty", problems (tryModel (scalar 0 "{at: 1, from: n, number: 5}")))

[<Fact>]
let ``among individuals a share is binomial`` () =
    let question = Question.ofKey "risk" |> Question.withBelow 1.0 |> Question.withUntil 0 |> Question.withPaths 20000
    honest 0.02 0.125 (known ((ask question (scalar 3 "{at: 0, from: n, share: 0.5}")).Number "risk"))

[<Fact>]
let ``a release in independent years keeps the exact mean`` () =
    let text =
        "stages: [n]\nswitching: independent\nenvironments: {a: {births: 0, survival: 0.2}, b: {births: 1, survival: 0.8}}\n"
        + "initial: {population: [0]}\nactions: [{at: 0, every: 1, to: n, number: 2}, {at: 2, from: n, share: 0.5}]"
    List.iter2 (near 1e-12) [ 2.0; 4.0; 3.0; 5.0 ] (means 3.0 text)

[<Fact>]
let ``in continuous time what is reported includes its actions`` () =
    let rows = series { upTo 0.3 with Step = 0.1 } (flowing "{at: 0.1, every: 0.1, to: n, number: 1}")
    near 1e-10 (List.sumBy (fun steps -> exp (0.04 * steps)) [ 0.0 .. 3.0 ]) (List.last rows).Mean

[<Theory>]
[<InlineData(1, 1)>]
[<InlineData(0, 3)>]
[<InlineData(7, 2)>]
let ``a share that repeats multiplies growth by what it leaves, in any environment`` (first: int) (every: int) =
    let cull = $"\nactions: [{{at: {first}, every: {every}, from: [a, b], share: 0.2}}]"
    let lean = "{births: [[0, 0.8], [0, 0]], survival: [[0, 0], [0.3, 0.7]]}"
    for rest in
        [
            $"environments: {{e: {twoStages}, f: {lean}}}\nswitching: cycle"
            $"environments: {{e: {twoStages}, f: {lean}}}\nswitching: {{from-rows: [[0.7, 0.3], [0.4, 0.6]]}}"
            "time: continuous\nperiod: 1\nenvironments: {e: {births: [[0, 2 + sin(2 * pi * t)], [0, 0]], losses: [[2, 0], [-1, 0.5]]}}"
        ] do
        let plain = number "growthRate" ("stages: [a, b]\n" + rest)
        agree
            { plain with Value = plain.Value + log 0.8 / float every }
            (number "growthRate" ("stages: [a, b]\n" + rest + cull))

[<Fact>]
let ``R0 and the derivatives count a yearly cull`` () =
    let text = "parameters: {h: 0.2}\n" + scalar 10 "{at: 1, every: 1, from: n, share: h}"
    honest 1e-9 (0.4 / (1.0 - 0.56)) (number "r0" text)
    let found = ok (Sensitivity.ask settings (Question.ofKey "lambda") (model text))
    near 1e-7 -1.2 (snd found.Parameters.Head).Value.Sensitivity
    near 1e-9 0.8 (found.Overall.Head[0, 0]).Value.Sensitivity

[<Fact>]
let ``R0 and the derivatives count a day of spraying`` () =
    let text = "parameters: {h: 0.6}\n" + flowing "{at: 1, every: 4, from: n, share: h}"
    honest 1e-8 (1.0 / (0.6 - log 0.4 / 4.0)) (number "r0" text)
    let found = ok (Sensitivity.ask settings (Question.ofKey "growthRate") (model text))
    near 1e-6 -0.625 (snd found.Parameters.Head).Value.Sensitivity
    near 1e-8 1.0 (found.Overall.Head[0, 0]).Value.Sensitivity

/// One individual survives with the chance 0.7 and has Poisson offspring. `bySurvivors` ties the two together.
[<Theory>]
[<InlineData(0, false)>]
[<InlineData(1, false)>]
[<InlineData(0, true)>]
let ``extinction under a cull is the fixed point of the thinned generating function`` (first: int) (bySurvivors: bool) =
    let thinned (q: float) = 0.1 + 0.9 * q
    let step (q: float) =
        if bySurvivors then
            0.3 + 0.7 * q * exp (0.7 / 0.7 * (q - 1.0))
        else
            (0.3 + 0.7 * q) * exp (0.7 * (q - 1.0))
    let after = Seq.fold (fun q _ -> step (thinned q)) 0.0 (seq { 1..2000 })
    let text =
        $"""stages: [n]\ntransitions: [{{survival: 0.7}}, {{births: 0.7{(if bySurvivors then ", by: survivors" else "")}}}]"""
            .Replace("\\n", "\n")
        + $"\ninitial: {{population: [2]}}\nactions: [{{at: {first}, every: 1, from: n, share: 0.1}}]"
    honest 1e-8 ((if first = 0 then thinned after else after) ** 2.0) (number "extinctionProbability" text)

/// 1 / (1 - q) changes linearly in a birth and death process (Kendall 1948), and a cull divides it by what is left.
[<Fact>]
let ``extinction under spraying is Kendall's`` () =
    let back (time: float) (inverse: float) =
        exp (-0.4 * time) * inverse + (1.0 - exp (-0.4 * time)) / 0.4
    let beforeCull = Seq.fold (fun inverse _ -> back 4.0 inverse / 0.4) 1.0 (seq { 1..200 })
    honest
        1e-8
        (1.0 - 1.0 / back 1.0 beforeCull)
        (number "extinctionProbability" (flowing "{at: 1, every: 4, from: n, share: 0.6}"))

[<Fact>]
let ``the mean time counts real time`` () =
    let text =
        "time: continuous\nstages: [n]\nenvironments: {e: {births: 0, losses: 1}}\nactions: [{at: 0.5, every: 1, from: n, share: 0.5}]"
    honest 1e-8 (1.0 - exp -0.5 + 0.5 * exp -0.5 * (1.0 - exp -1.0) / (1.0 - 0.5 * exp -1.0)) (number "meanTime" text)

/// Shulgin, Stone & Agur (1998) give the mean of the susceptible.
[<Theory>]
[<InlineData("")>]
[<InlineData("period: 4\n")>]
[<InlineData("period: 1\n")>]
let ``days of vaccination enter the disease-free state and R0`` (period: string) =
    let season = if period = "" then "" else " * (1 + 1e-13 * sin(2 * pi * t))"
    let text =
        "time: continuous\ncompartments: {S: 1, I: 0, R: 0}\ninfected: [I]\n"
        + $"flows: [{{to: S, rate: 0.02}}, {{from: S, to: I, rate: 1800 * S * I{season}}}, {{from: I, to: R, each: 100}}, {{from: [S, I, R], each: 0.02}}]\n"
        + period
        + "actions: [{at: 0.5, every: 2, from: S, to: R, share: 0.2}]"
    let mean = 1.0 - 0.2 * (exp 0.04 - 1.0) / (0.04 * (exp 0.04 - 0.8))
    honest 1e-6 (1800.0 * mean / 100.02) (number "r0" text)

[<Fact>]
let ``a campaign on the first day gives the final size of those who are left`` () =
    let left = Seq.fold (fun s _ -> 495.0 * exp (-0.003 * (505.0 - s))) 0.0 (seq { 1..500 })
    honest 1e-5 (495.0 - left) (number "infections" (sir "{at: 0, from: S, to: R, share: 0.5}"))
    Assert.Contains(
        "actions-left-out",
        codes (ask (Question.ofKey "r0") (sir "{at: 9, from: S, to: R, number: 5}")).Warnings
    )

[<Fact>]
let ``a quota makes the verdict depend on the start only where it can empty the population`` () =
    let verdict (text: string) = (known (ask Question.analysis text).["verdict"]).Word.Value
    Assert.Equal("depends-on-start", verdict (scalar 100 "{at: 1, every: 1, from: n, number: 40}"))
    Assert.Equal("grows", verdict (scalar 100 "{at: 1, from: n, number: 40}"))
    let withElders = "{births: [[0.5, 0], [0, 0]], survival: [[0.7, 0], [0.1, 0.5]]}"
    Assert.Equal(
        "grows",
        verdict $"stages: [a, b]\nenvironments: {{e: {withElders}}}\nactions: [{{at: 1, every: 1, from: b, number: 4}}]"
    )

[<Fact>]
let ``the threshold of a quota is the surplus of the start`` () =
    let family =
        ok (ModelFile.parseFamily ("parameters: {q: 10}\n" + scalar 100 "{at: 1, every: 1, from: n, number: q}"))
    honest 1e-6 20.0 (ok (Threshold.find settings "q" None family)).Threshold

[<Fact>]
let ``actions come after the ceiling`` () =
    honest 1e-8 45.0 (number "longRunSize" ("ceiling: 50\n" + scalar 10 "{at: 1, every: 1, from: n, share: 0.1}"))
    honest 1e-8 53.0 (number "longRunSize" ("ceiling: 50\n" + scalar 0 "{at: 1, every: 1, to: n, number: 3}"))

[<Fact>]
let ``a stage stands for itself in every group, and a move keeps what it does not name`` () =
    let text =
        "stages: [a, b]\ngroups: [north, south]\nparameters: {n: [2, 6]}\nenvironments: {e: {births: [[0, 0], [0, 0]], survival: [[1, 0], [0, 1]]}}\n"
        + "initial: {population: {a north: 10}}\nactions: [{at: 0, to: b, number: n}, {at: 1, from: north, to: south, number: 6}]"
    let last = List.last (series (upTo 1.0) text)
    Assert.Equal<(string * float) list>([ "a north", 5.0; "a south", 5.0; "b north", 1.0; "b south", 7.0 ], last.Stages)

[<Theory>]
[<InlineData("{at: 1.5, to: n, number: 1}", "(actions[1].at)", "whole number of steps")>]
[<InlineData("{at: 1, to: m, number: 1}", "(actions[1].to)", "no stage 'm'")>]
[<InlineData("{at: 1, from: n, share: 5}", "(actions[1].share)", "from 0 to 1")>]
[<InlineData("{at: 1, to: n, share: 0.5}", "(actions[1])", "release")>]
[<InlineData("{at: 1, every: 0, from: n, number: 1}", "(actions[1].every)", "not positive")>]
[<InlineData("{at: 1, from: n, number: t}", "(actions[1].number)", "one number")>]
let ``a faulty action is refused with its place`` (action: string) (place: string) (cause: string) =
    let message = problems (tryModel (scalar 1 action))
    Assert.Contains(place, message)
    Assert.Contains(cause, message)

[<Fact>]
let ``what cannot be answered with actions is refused by name`` () =
    Assert.Contains(
        "leave this action out",
        problems (tryNumber "extinctionProbability" (scalar 1 "{at: 1, to: n, number: 1}"))
    )
    Assert.Contains(
        "100,000",
        problems (Simulation.run settings (upTo 50.0) (model (flowing "{at: 0, every: 1e-6, to: n, number: 1}")))
    )
    let times = String.concat ", " (Seq.init 100_001 string<int>)
    Assert.Contains("100,000", problems (tryModel (scalar 1 $"{{at: [{times}], to: n, number: 1}}")))

[<Fact>]
let ``a built model and a saved one keep their actions`` () =
    let built =
        Draft.discrete
        |> Draft.withStages [ "n" ]
        |> Draft.withRates "e" [ [ "0.5" ] ] [ [ "0.7" ] ]
        |> Draft.withAction (ModelAction.share "0.2" [ "1" ] |> ModelAction.from [ "n" ] |> ModelAction.every "1")
    honest 1e-9 0.96 (number "lambda" (ModelFile.write (ok (Draft.family built))))

[<Fact>]
let ``the least size is that just before a release`` () =
    let text =
        "time: continuous\nstages: [n]\nenvironments: {e: {births: 0.2, losses: 0.6}}\n"
        + "initial: {population: [100]}\nactions: [{at: 2.3, to: n, number: 200}]"
    let question = Question.ofKey "expectedMinimum" |> Question.withUntil 4 |> Question.withoutIndividuals
    honest 1e-6 (100.0 * exp -0.92) (known ((ask question text).Number "expectedMinimum"))

/// The values are from Runge and Kutta's rule on the equations with their jumps.
[<Fact>]
let ``shares of several periods meet seasons, a move and a share of 1`` () =
    let text =
        "time: continuous\nstages: [a, b]\nperiod: 1\ninitial: {population: [1, 2], time: 0.1}\nenvironments:\n"
        + "  e: {births: [[0, '(2 + sin(2 * pi * t)) * if(t < 0.6, 1, 0.3)'], [0, 0]], losses: [[1.5, 0], [-1, 0.4]]}\n"
        + "actions:\n- {at: 0.25, every: 0.5, from: b, share: 0.3}\n- {at: 0.6, every: 2, from: a, to: b, share: 0.5}\n"
        + "- {at: 0.1, every: 1, from: a, share: 1}"
    near 1e-8 -0.338472015936 (number "growthRate" text).Value
    near 1e-8 0.615389288540 (number "r0" text).Value
