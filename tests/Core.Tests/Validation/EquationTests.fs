/// Equations and flows copied term by term become the right flows, and rates that drain are followed as written.
module PopFun.Tests.EquationTests

open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests.FlowTests
open PopFun.Tests.Reading
open Xunit

let private model (compartments: string) (infected: string) (parameters: string) (equations: string) : string =
    $"time: continuous\ncompartments: {{{compartments}}}\nparameters: {{{parameters}}}\nequations: {{{equations}}}\n"
    + (if infected = "" then "" else $"infected: [{infected}]\n")

/// The ends of each flow, with * on new infections.
let arrows (found: Model) : string =
    FlowDescriptions.flows found
    |> List.map (fun flow -> defaultArg flow.From "" + ">" + defaultArg flow.To "" + (if flow.IsNew then "*" else ""))
    |> List.distinct
    |> List.sort
    |> String.concat " "

let simulated (request: SimulationRequest) (found: Model) : Result<SimulationResult, Problem list> =
    Simulation.run { Settings.defaults with Threads = 1 } request found

let sizesAt (until: float) (found: Model) : Map<string, float> =
    Map (List.last (ok (simulated { Simulation.standard with Until = until } found)).Series).Stages

let private reread (text: string) : Model = modelOf (ModelFile.write (ok (ModelFile.parseFamily text)))

/// Flows among S, E, I, A and R, each with its coefficient and its product of compartments.
let private networks: FsCheck.Arbitrary<(string * string * float * string list) list> =
    let rate = Gen.choose (1, 40) |> Gen.map (fun value -> float value / 16.0)
    let ofEnds (from: string, into: string) = rate |> Gen.map (fun value -> from, into, value, [ from ])
    gen {
        let! optional = Gen.subListOf [ "E", "A"; "I", "A"; "A", "I"; "E", ""; "I", ""; "R", "S"; "E", "R" ]
        let! moves = Gen.collectToList ofEnds ([ "E", "I"; "I", "R"; "A", "R" ] @ optional)
        let! first, second = Gen.two rate
        let! factors = Gen.shuffle [ "S"; "I" ]
        return ("S", "E", first, List.ofArray factors) :: ("S", "E", second, [ "A"; "S" ]) :: moves
    }
    |> Arb.fromGen

[<Seeded(MaxTest = 15)>]
let ``flows, their equations and their terms copied one by one agree`` () =
    Prop.forAll networks (fun network ->
        let sizes, infected = "S: 2, E: 1, I: 0, A: 0, R: 0", "E, I, A"
        let gain (value: float, product: string list) = $"{value} * " + String.concat " * " product
        let loss (value: float, product: string list) =
            String.concat " * " (List.rev product) + $" * {16.0 * value} / 16"
        let equationOf (name: string) =
            let losses =
                network
                |> List.filter (fun (from, _, _, _) -> from = name)
                |> List.groupBy (fun (_, _, _, product) -> product)
                |> List.map (fun (product, own) ->
                    " - " + loss (own |> List.sumBy (fun (_, _, value, _) -> value), product))
            let gains = [
                for _, into, value, product in network do
                    if into = name then
                        " + " + gain (value, product)
            ]
            name + ": 0" + String.concat "" (losses @ gains)
        let written =
            modelOf (
                flows sizes infected [
                    for from, into, value, product in network ->
                        $"from: {from}, rate: {gain (value, product)}"
                        + (if into = "" then ", new: false" else ", to: " + into)
                ]
            )
        let copied =
            flows sizes infected [
                for from, into, value, product in network do
                    $"from: {from}, rate: {loss (value, product)}"
                    if into <> "" then
                        $"to: {into}, rate: {gain (value, product)}"
            ]
        let equations = model sizes infected "" (String.concat ", " (List.map equationOf [ "S"; "E"; "I"; "A"; "R" ]))
        for other in [ modelOf equations; modelOf copied; reread equations ] do
            same (arrows written) (arrows other)
            agree (number "r0" written) (number "r0" other)
            for KeyValue(name, size) in sizesAt 1.0 other do
                near 1e-8 (sizesAt 1.0 written).[name] size)

[<Theory>]
[<InlineData("S: -b * S * I, E: b * I * S - k * E, I: s * E - g * I", "E> E>I I> S>E*", 2.5)>]
[<InlineData("S: -force * S, E: b * I * S - out, I: s * E - g * I", "E> E>I I> S>E*", 2.5)>]
[<InlineData("S: 0, E: S * I * (b - g * I) - E / 4, I: 0.25 * E - g * I", ">E* E>I I>", 3.0)>]
[<InlineData("S: 0, E: b * I * (1 - E) - g * E, I: g * E * (1 - I) / 3 - b * I", ">E* >I* E> I>", 0.57735026919)>]
[<InlineData("S: 0, E: -E, I: (b - g) * I", ">I* E> I>", 3.0)>]
[<InlineData("S: 0, E: -E, I: net", ">I* E> I>", 3.0)>]
[<InlineData("S: 0, E: 6 * I - 2 * E, I: 1.2 * S * E - g * I", ">E* >I* E> I>", 4.24264068712)>]
[<InlineData("S: s * E, E: b * I - s * E, I: s * E - g * I", ">E* >S E>I I>", 3.0)>]
[<InlineData("S: 0, E: b * S * I - 0.333 * E, I: E / 3 - g * I", ">E >E* E>I I>", 3.00300300300)>]
[<InlineData("S: 0, E: -E, I: 'if(S > 0.5, b * S * I - g * I, -g * I)'", ">I* E> I>", 3.0)>]
[<InlineData("S: 0, E: s * I - s * E * I - b * E, I: g * E - g * E * I - k * I", ">E* >I* E> I>", 0.52704627669)>]
[<InlineData("S: 0, E: 0.1 * I - (0.1 * I + 0.5) * E, I: 0.2 * E * (1 - I) - I", ">E* >I* E> I>", 0.2)>]
[<InlineData("S: 0, I: s * E - b * I, E: g * I - k * E", ">E* E> E>I I>", 0.27777777778)>]
[<InlineData("S: 0, E: 0.15 * I - 0.4 * E, I: 0.3 * E - 0.2 * I", ">E* E> E>I I>", 0.5625)>]
[<InlineData("S: 0, E: -0.4 * E, I: 0.3 * E - 0.2 * I", "E> E>I I>", 0.0)>]
[<InlineData("S: -b * S * I, E: b * S * I + 0.1 * I - E, I: E - 0.4 * I", "E>I I> I>E S>E*", 2.0)>]
let ``equations give the flows and the R0 that their author means`` (equations: string) (expected: string) (r0: float) =
    let parameters = "b: 0.6, g: 0.2, s: 0.25, k: s + 0.05, force: b * I, out: k * E, net: b * S * I - g * I"
    let text = model "S: 1, E: 0, I: 1" "E, I" parameters equations
    for found in [ modelOf text; reread text ] do
        same expected (arrows found)
        near 1e-9 r0 (number "r0" found).Value

[<Fact>]
let ``terms of infection with no susceptibles are new, however small`` () =
    for b in [ 0.1; 0.3; 0.6 ] do
        let equations = "E: b * (I + A / 2) - s * E, I: s * E / 2 - g * I, A: s * E / 2 - g * A"
        let found = modelOf (model "E: 0, I: 1, A: 0" "E, I, A" $"b: {b}, g: 0.2, s: 0.25" equations)
        near 1e-9 (0.75 * b / 0.2) (number "r0" found).Value

[<Fact>]
let ``a reading that decides R0 is noted, and one that the names settle is not`` () =
    let notesOf (text: string) =
        codes (ok (Answers.ask Settings.defaults (Question.ofKey "r0") (modelOf text))).Warnings
    let notes = model "S: 1, E: 0, I: 1" "E, I" "b: 0.6, g: 0.2, s: 0.25, k: s + 0.05, n: 40" >> notesOf
    let copied (gain: string) =
        notesOf (
            flows "S: 1, E: 0, I: 1" "E, I" [
                "from: S, to: E, rate: S * I"
                "from: [E, I], each: 0.27"
                "to: I, rate: " + gain
            ]
        )
    same [ "flow-inferred" ] (copied "0.25 * E")
    same [] (copied "0.25 * E, new: true")
    same [] (copied "0.27 \u00B7 E")
    same [] (notes "S: -b * S * I, E: b * S * I - k * E, I: 0.5 * s * E - g * I")
    same [ "flow-inferred" ] (notes "S: 0, E: g * I - s * E, I: s * E - b * I")
    same [ "production-counted" ] (notes "S: -b * S * I, E: b * S * I - s * E, I: n * s * E - g * I")

[<Fact>]
let ``a count of the dead or of births changes no threshold`` () =
    let counted =
        "S: 10 - 0.0005 * S * I - 0.01 * S, I: 0.0005 * S * I - 0.2 * I, D: 0.01 * S + 0.2 * I, B: -10"
        |> model "S: 1000, I: 1, D: 0, B: 0" "I" ""
        |> modelOf
    near 1e-9 2.5 (number "r0" counted).Value
    Assert.Contains("count-held", codes (ok (Answers.ask Settings.defaults (Question.ofKey "r0") counted)).Warnings)

[<Fact>]
let ``copied flows are joined only at the same rate, and new keeps them apart`` () =
    let joined (listed: string list) =
        arrows (modelOf (flows "S: 1, E: 1, I: 0" "E, I" listed + "parameters: {s: 0.25, m: 0.1, p: 0.3, shed: 0.25}"))
    same "E> E>I" (joined [ "from: E, rate: (s + m) * E"; "to: I, rate: E * s" ])
    same "E>I E>S" (joined [ "from: E, each: s"; "to: I, rate: p * s * E"; "to: S, rate: (1 - p) * s * E" ])
    same "E>I I>" (joined [ "from: E, each: 0.25"; "to: I, rate: E / 4 - m * I" ])
    same ">E* E> E>I I>" (joined [ "to: E, rate: S * I - 0.26 * E"; "to: I, rate: 0.25 * E - m * I" ])
    same "E>I I>E" (joined [ "from: E, to: I, rate: s * (E - I)" ])
    same "I>S S>I*" (joined [ "from: I, to: S, rate: m * I - s * S * I" ])
    same ">I* E>" (joined [ "from: E, each: s"; "to: I, rate: shed * E" ])
    same ">I* E>" (joined [ "from: E, each: 0.2"; "to: I, rate: 0.1 * E" ])
    same ">I* E>" (joined [ "from: E, each: s"; "to: I, rate: s * E, new: true" ])
    same ">I* E>" (joined [ "from: E, each: s, new: false"; "to: I, rate: s * E" ])
    same ">S E> I> S>" (joined [ "from: [S, E, I], each: m"; "to: S, rate: m * (S + E + I)" ])

[<Fact>]
let ``equations hold in groups, and at other values of their parameters`` () =
    let text =
        "groups: [a, b]\n"
        + model
            "S: 1, E: 1, I: 0"
            "E, I"
            "C: [[2, 1], [1, 2]], s: [0.2, 0.4], m: 0.1, k: s + m"
            "S: '-S * mix(C, I)', E: 'mix(C, I) * S - k * E', I: s * E - I"
    let family = ok (ModelFile.parseFamily text)
    same "E> E>I I> S>E*" (arrows (ok (Family.model family)))
    near 1e-9 3.0 (number "r0" (ok (Family.set "m" 0.0 family |> Result.bind Family.model))).Value

[<Fact>]
let ``a rate that drains is followed below zero, says when, and has no individuals`` () =
    let draining = modelOf (model "X: 10, Y: 0" "" "h: 4" "X: -h, Y: X")
    let result = ok (simulated { Simulation.standard with Until = 6.0 } draining)
    near 1e-8 -14.0 (sizesAt 6.0 draining).["X"]
    near 1e-8 -12.0 (sizesAt 6.0 draining).["Y"]
    near 1e-8 -26.0 (snd (List.last result.Series).Quantiles.Head)
    Assert.Contains(
        "'X' goes negative at the time 2.5.",
        (result.Warnings |> List.find (fun note -> note.Code = "negative-size")).Message
    )
    same [] (codes (ok (simulated { Simulation.standard with Until = 2.0 } draining)).Warnings)
    let pulse = modelOf (model "X: 0" "" "" "X: exp(-((t - 50) / 0.5)^2)")
    same [] (codes (ok (simulated { Simulation.standard with Until = 100.0 } pulse)).Warnings)
    refused "drain|individuals" (simulated { Simulation.standard with Individuals = true } draining)
    let dosed = modelOf (model "S: 9, I: 1" "I" "" "S: -S * I / 9 - 2, I: S * I / 9 - I")
    Assert.Contains("negative-size", codes (ok (Answers.ask Settings.defaults (Question.ofKey "peak") dosed)).Warnings)
    refused "nobody infected" (longRun (model "S: 9, I: 1" "I" "" "S: -S * I, I: S * I - I - 0.1"))

[<Fact>]
let ``a size under zero is observed as it is, and is no endemic state`` () =
    let observed = "observations: {times: [2], columns: {n: {law: normal, mean: X, sd: 1, values: [-3]}}}"
    near
        1e-8
        (-0.5 * log System.Math.Tau)
        (number "logLikelihood" (modelOf (model "X: 1" "" "" "X: -2" + observed))).Value
    let answers =
        ok (Answers.ask Settings.defaults (Question.ofKey "endemic.X") (modelOf (model "X: 1" "" "" "X: -2 - X")))
    Assert.True((answers.Number "endemic.X").IsMissing)

[<Fact>]
let ``an action takes nobody from a negative size`` () =
    let actions = "actions: [{at: 0.5, from: X, to: Y, share: 0.5}, {at: 2, from: X, to: Y, number: 5}]"
    let sizes = sizesAt 3.0 (modelOf (model "X: 1, Y: 0" "" "" "X: -1, Y: 0" + actions))
    near 1e-8 -2.25 sizes["X"]
    near 1e-8 0.25 sizes["Y"]

[<Fact>]
let ``faults of equations are named`` () =
    refused "no compartment 'Q'" (ModelFile.parse (model "S: 1" "" "" "S: -S, Q: S"))
    refused "has an equation" (ModelFile.parse (model "S: 1" "" "" "S: -S" + "flows: [{from: S, each: 1}]"))
    let hidden = model "S: 1, I: 1" "I" "net: S * I - I" "S: 0, I: net"
    refused "written out" (ModelFile.parseFamily hidden |> Result.bind (Family.set "net" 0.0))

[<Fact>]
let ``equations can be built in code`` () =
    let built =
        Draft.continuous
        |> Draft.withCompartment "I" [ 1.0 ]
        |> Draft.withInfected [ "I" ]
        |> Draft.withEquation "I" "0.5 * I - I / 5"
    near 1e-9 2.5 (number "r0" (ok (Draft.model built))).Value
