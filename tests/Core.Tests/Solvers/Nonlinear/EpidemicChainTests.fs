/// Paths that leap, against the exact chain and closed forms.
module PopFun.Tests.EpidemicChainTests

open PopFun.Core
open PopFun.Tests.Reading
open PopFun.Tests.FlowTests
open Xunit

let private infection: string = "from: S, to: I, rate: '0.5 * S * I / 3000'"
let private recovery: string = "from: I, to: R, each: 0.2"
let private town (listed: string list) : string = flows "S: 2700, I: 300, R: 0" "I" listed

let private models: Map<string, string> =
    Map [
        "constant", town [ infection; recovery ]
        "seasons",
        town [ "from: S, to: I, rate: '(0.5 + 0.4 * sin(2 * pi * t / 3)) * S * I / 3000'"; recovery ]
        + "period: 3"
        "history", town [ "from: S, to: I, rate: 'if(t > 2.3 and t < 5, 0.1, 0.6) * S * I / 3000'"; recovery ]
        "threshold", town [ "from: S, to: I, rate: 'if(I > 500, 0.1, 0.6) * S * I / 3000'"; recovery ]
        "doses", town [ infection; recovery; "from: S, to: R, rate: 'if(S > 0, 300, 0)'" ]
        "ceiling", flows "S: 0, I: 300" "I" [ "to: I, rate: 'I * (1000 - I) / 1000'"; "from: I, each: 0.01" ]
        "vectors",
        flows "S: 1000, I: 5, V: 2000, W: 0" "I, W" [
            "to: V, rate: 200"
            "from: [V, W], each: 0.1"
            "from: V, to: W, rate: 0.005 * V * I"
            "from: S, to: I, rate: 2e-5 * S * W"
            "from: I, each: 0.2"
        ]
        "groups",
        flows "S: [2500, 40], I: [300, 0], R: 0" "I" [ "from: S, to: I, rate: 'S * mix(contacts, I) / 3000'"; recovery ]
        + "groups: [town, farm]\nparameters: {contacts: [[0.5, 2], [0.3, 9]]}"
        "environments",
        town [ "from: S, to: I, rate: 'beta * S * I / 3000'"; recovery ]
        + "parameters: {beta: 0.7}\nenvironments: {wet: {}, dry: {parameters: {beta: 0.3}}}\nswitching: {from-rows: [[-2, 2], [2, -2]]}"
    ]

/// The means of the peak, the infections and the least of the first compartment, and whether any path leaped.
let private means (leaps: int) (count: int) (model: Model) : Estimate list * bool =
    let system = systemOf model
    let plan, choice = ChainPlan(system, [||]), Epidemic.choiceOf system
    let paths =
        Array.init count (fun index ->
            let random = RandomStream(uint64 leaps, "paths", int64 index)
            let course = EnvironmentCourse(system, choice, Beginning.given [||], 0.0, random)
            let path = EpidemicChain(plan, course, Some [| 0 |], leaps, random)
            path.AdvanceTo 12.0
            Assert.All(path.Sizes, fun size -> Assert.True(size >= 0.0 && System.Double.IsInteger size))
            path)
    let mean (pick: EpidemicChain -> float) : Estimate =
        let tally = Tally.ofValues (Array.map pick paths)
        {
            Value = tally.Mean
            Error = Tally.halfWidth tally
            Method = Method.Sampling
            Converged = true
        }
    List.map mean [ _.Peak; _.Infections; _.Lowest ], plan.HasLeaped

[<Theory>]
[<InlineData "constant">]
[<InlineData "seasons">]
[<InlineData "history">]
[<InlineData "threshold">]
[<InlineData "doses">]
[<InlineData "ceiling">]
[<InlineData "vectors">]
[<InlineData "groups">]
[<InlineData "environments">]
let ``paths that leap agree with the exact chain`` (name: string) =
    let model = modelOf models[name]
    let (leaping, hasLeaped), (exact, isInexact) = means EpidemicChain.UsualLeaps 80 model, means 0 80 model
    Assert.True(hasLeaped && not isInexact)
    List.iter2
        (fun (own: Estimate) (other: Estimate) -> near (own.Error + other.Error) other.Value own.Value)
        leaping
        exact

[<Fact>]
let ``a thousand million individuals have the means of the equations, within the error`` () =
    let model = modelOf (flows "S: 1e9, I: 1e7, R: 1e6" "I" [ "from: S, to: I, rate: '0.5 * S * I / 1e9'"; recovery ])
    let exact =
        (ok (Simulation.run Settings.defaults { Simulation.standard with Until = 20; Step = 10; Count = [ "I" ] } model))
            .Series
    let request = {
        Simulation.standard with
            Until = 20
            Step = 10
            Count = [ "I" ]
            Individuals = true
            Paths = 50
    }
    for truth, drawn in List.zip exact (ok (Simulation.run Settings.defaults request model)).Series do
        near (min drawn.Error (2e-3 * truth.Mean)) truth.Mean drawn.Mean
    let question = Question.ofKey "peak" |> Question.withIndividuals |> Question.withPaths 20
    for key in [ "peak"; "peakTime"; "infections" ] do
        near (1e-3 * (number key model).Value) (number key model).Value (asked question key model).Value

[<Fact>]
let ``leaps keep the variance of immigration and death`` () =
    let system = systemOf (modelOf (flows "S: 1e6, I: 0" "I" [ "to: S, rate: 1e6"; "from: [S, I], each: 1" ]))
    let course = Epidemic.fixedCourse system RateChoice.ByCalendar (Beginning.given [||])
    let path =
        EpidemicChain(ChainPlan(system, [||]), course, None, EpidemicChain.UsualLeaps, RandomStream(1UL, "paths", 0L))
    let tally =
        Tally.ofValues (
            Array.init 10_000 (fun index ->
                path.AdvanceTo(2.0 * float (index + 1))
                path.Sizes[0])
        )
    near 40.0 1e6 tally.Mean
    near 5e4 1e6 (tally.Squares / tally.Count)

[<Fact>]
let ``the error of a risk or a minimum covers the leaps, which have their own method`` () =
    let dying (start: string) =
        modelOf (flows $"S: {start}, I: 0" "I" [ "from: [S, I], each: 1" ])
    let upTo (key: string) =
        Question.ofKey key |> Question.withIndividuals |> Question.withUntil 2 |> Question.withPaths 200
    let least (start: string) =
        asked (upTo "expectedMinimum") "expectedMinimum" (dying start)
    honest 1e7 (1e8 * exp -2.0) (least "1e8")
    // Half of the exact paths end under their mean. Among so many, the usual leaps would take them all over it.
    let risk = asked (upTo "risk" |> Question.withBelow (1e8 * exp -2.0)) "risk" (dying "1e8")
    honest 0.5 0.5 risk
    Assert.All([ least "1e8"; risk ], fun found -> same "tau-leaping" found.Method.Name)
    same Method.Sampling (least "50").Method
