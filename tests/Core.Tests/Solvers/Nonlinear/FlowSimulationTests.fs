/// Reported times, named flows, counted compartments and single paths.
module PopFun.Tests.FlowSimulationTests

open PopFun.Core
open PopFun.Tests.Reading
open PopFun.Tests.FlowTests
open Xunit

let private simulate (request: SimulationRequest) (model: Model) : SimulationResult =
    ok (Simulation.run Settings.defaults request model)

let private every (step: float) (until: float) : SimulationRequest = {
    Simulation.standard with
        Until = until
        Step = step
}

let private sir () : Model =
    modelOf (
        flows "S: 990, I: 10, R: 0" "I" [
            "from: S, to: I, rate: S * I / 4000, name: cases"
            "from: S, to: I, rate: S * I / 4000, name: cases"
            "from: I, to: R, each: 0.2"
        ]
    )

[<Theory>]
[<InlineData("time: continuous\nenvironments:\n  e: {births: 0.5, losses: 0.2}", 0.3)>]
[<InlineData("time: continuous\nenvironments:\n  a: {births: 0.5, losses: 0.2}\n  b: {births: 0.6, losses: 0.3}\nswitching: {from-rows: [[0, 1], [1, 0]]}",
             0.3)>]
[<InlineData("time: continuous\ncompartments: {I: 1}\nflows: [{from: I, each: 0.4}]", -0.4)>]
let ``continuous time is reported at each step and at the end`` (text: string) (rate: float) =
    let series = (simulate { every 0.1 0.35 with Paths = 2 } (modelOf text)).Series
    Assert.Equal<float list>([ 0.0; 0.1; 0.2; 0.3; 0.35 ], series |> List.map _.Time)
    for row in series do
        near 1e-10 (exp (rate * row.Time)) row.Mean

[<Fact>]
let ``discrete time has no time between its steps`` () =
    let found =
        problems (Simulation.run Settings.defaults (every 0.5 2.5) (modelOf "environments:\n  e: {matrix: 2}"))
    Assert.Contains("`Until`", found)
    Assert.Contains("`Step`", found)

[<Theory; InlineData(false); InlineData(true)>]
let ``flows of one name add up to what left their source`` (individuals: bool) =
    let series = (simulate { every 2.5 21.0 with Individuals = individuals; Paths = 5 } (sir ())).Series
    let susceptible (row: Snapshot) = snd row.Stages.Head
    Assert.Equal(("cases", 0.0), List.exactlyOne series.Head.Flows)
    for before, after in List.pairwise series do
        near 1e-8 (susceptible before - susceptible after) (snd after.Flows.Head)

[<Fact>]
let ``a peak between reported times is kept, and effectiveR follows the susceptible`` () =
    let result = simulate (every 30.0 60.0) (sir ())
    near 1e-6 (1000.0 - 400.0 * (1.0 + log (990.0 / 400.0))) (List.exactlyOne result.Peaks).Size
    for row in result.Series do
        near 1e-10 (snd row.Stages.Head / 400.0) row.EffectiveR.Value

[<Fact>]
let ``single paths are those of the summary`` () =
    let request = { every 5.0 20.0 with Individuals = true; Paths = 7; Count = [ "I" ] }
    let paths = Simulation.each Settings.defaults request (sir ()) |> Seq.map ok |> List.ofSeq
    Assert.Equal(7, paths.Length)
    near
        1e-9
        (List.last (simulate request (sir ())).Series).Mean
        (paths |> List.averageBy (fun path -> (List.last path).Total))

[<Fact>]
let ``a count has its own peak, and its infections are those who enter it`` () =
    let model = modelOf (flows "E: 100, I: 0, V: 1" "E, I, V" [ "from: E, to: I, each: 2"; "from: [I, V], each: 1" ])
    let question = Question.ofKey "peak" |> Question.withCount [ "I" ]
    honest 1e-7 50.0 (asked question "peak" model)
    honest 1e-7 (log 2.0) (asked question "peakTime" model)
    honest 1e-7 (100.0 * (1.0 - exp -3.0)) (asked (Question.withUntil 1.5 question) "infections" model)
    Assert.Equal<string list list>([ [ "E"; "I" ]; [ "V" ] ], Simulation.populations model |> List.map _.Compartments)
