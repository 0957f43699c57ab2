/// The system as written, and its views: paths without a long run, histories, and hosts that never settle.
module PopFun.Tests.ViewTests

open PopFun.Core
open PopFun.Tests.Reading
open PopFun.Tests.FlowTests
open Xunit

let private sir (sizes: string) (force: string) (more: string list) : string =
    flows sizes "I" ([ $"from: S, to: I, rate: '{force}'"; "from: I, to: R, each: 0.2" ] @ more)
    + "parameters: {N: S + I + R}\n"

let private usual: string = "S: 9990, I: 10, R: 0"

let private lockdown: string = sir usual "if(t >= 30 and t < 60, 0.15, 0.4) * S * I / N" []

let private at (time: float) (key: string) (model: Model) : Estimate =
    asked (Question.ofKey key |> Question.withAt time) key model

let private lastOf (until: int) (model: Model) =
    List.last (ok (Simulation.run Settings.defaults { Simulation.standard with Until = until } model)).Series

[<Fact>]
let ``imported cases need no seed, and go on arriving among individuals`` () =
    let model = modelOf (flows "I: 0" "I" [ "to: I, rate: 0.4"; "from: I, each: 0.2" ])
    near 1e-9 (2.0 * (1.0 - exp -2.0)) (lastOf 10 model).Mean
    let drawn =
        asked (Question.ofKey "infections" |> Question.withUntil 100 |> Question.withIndividuals) "infections" model
    near 1.0 40.0 drawn.Value

[<Fact>]
let ``flows with nobody infected have paths, and are written back`` () =
    let text = "time: continuous\ncompartments: {A: 3, B: 0}\nflows:\n- {from: A, to: B, each: 0.5}\n"
    let again = ModelFile.write (ok (ModelFile.parseFamily text))
    near 1e-9 (3.0 * exp -2.0) (snd (lastOf 4 (modelOf again)).Stages.Head)
    refused "`infected`|`simulate`" (longRun text)

[<Fact>]
let ``a history has a long run only where it is frozen`` () =
    refused "`period`|`At`" (longRun lockdown)
    honest 1e-9 0.75 (at 40.0 "r0" (modelOf lockdown))
    honest 1e-9 2.0 (at 60.0 "r0" (modelOf lockdown))

[<Fact>]
let ``a history is followed to the end of its outbreak`` () =
    let model = modelOf lockdown
    agree
        (asked (Question.ofKey "infections" |> Question.withUntil 2000) "infections" model)
        (number "infections" model)
    let endless = modelOf (sir usual "(0.4 + 0.1 * sin(t)) * S * I / N" [])
    refused "`Until`" (Answers.number Settings.defaults "peak" endless)

[<Theory>]
[<InlineData("environments: {e: {births: b(t), losses: 0.1}}\ninitial: {time: 5}")>]
[<InlineData("compartments: {I: 1}\ninfected: [I]\nflows: [{to: I, rate: b(t) * I}, {from: I, each: 0.1}]\ninitial: {time: 5}")>]
let ``a series of a history does not repeat`` (body: string) =
    let model = modelOf ("time: continuous\nseries: {b: {times: [0, 10, 100.5], values: [0.3, 0.05, 0.12]}}\n" + body)
    near 1e-8 (5.0 * 0.2 - 90.5 * 0.05 + 104.5 * 0.02) (lastOf 200 model).LogMean
    honest 1e-9 1.2 (at 500.0 "r0" model)

[<Fact>]
let ``a history of matrices is refused where a path meets a negative rate`` () =
    let model = modelOf "time: continuous\nenvironments: {e: {births: 1 - t / 10, losses: 0.5}}"
    near 1e-9 0.0 (lastOf 10 model).LogMean
    refused "negative at t" (Simulation.run Settings.defaults { Simulation.standard with Until = 11 } model)

[<Fact>]
let ``so is a history of flows`` () =
    let model = modelOf (sir usual "(0.4 - t / 100) * S * I / N" [])
    near 1e-6 10000.0 (lastOf 40 model).Mean
    refused "negative at t" (Simulation.run Settings.defaults { Simulation.standard with Until = 50 } model)

[<Fact>]
let ``a rate that vanishes with the infected imports nobody, whatever its shape`` () =
    let ofForce (force: string) = systemOf (modelOf (sir "S: 100, I: 0, R: 0" force []))
    same [| 100.0; 1.0; 0.0 |] (ofForce "S * (1 - exp(-I / N))").Start.Population
    same [| 100.0; 0.0; 0.0 |] (ofForce "S * (1 - exp(-(I + 1) / N))").Start.Population

[<Theory>]
[<InlineData("0.4 * S * I / N", 0.0)>]
[<InlineData("0.4 * S * I^0.9 / N", -0.1)>]
let ``effectiveR counts new infections per infected head`` (force: string) (power: float) =
    let model = modelOf (sir usual force [])
    let sizes = (lastOf 30 model).Stages |> List.map snd
    honest 1e-8 (2.0 * sizes[0] / 1e4 * sizes[1] ** power) (at 30.0 "effectiveR" model)

let private grouped (sizes: string) (force: string) : string =
    flows sizes "I" [ $"from: S, to: I, rate: '{force}'"; "from: I, to: R, each: 0.2" ]
    + "groups: [young, old]\nparameters: {N: S + I + R, C: [[8, 4], [1, 5]], D: [[1, 0], [2, 3]], k: 0.5}\n"

[<Fact>]
let ``effectiveR of groups starts at R0 where the infected are few`` () =
    let model = modelOf (grouped "S: [2e12, 8e12], I: [0, 1], R: 0" "0.05 * S * mix(C, I / N)")
    near 1e-9 (number "r0" model).Value (number "effectiveR" model).Value

[<Theory>]
[<InlineData("mix(C + k * D, I) / mix(C + k * D, N)", "mix(max(0, C + k * D), I) / mix(max(0, C + k * D), N)")>]
[<InlineData("mix(k, I) / mix(1, k * N)", "(I.young + I.old) / (N.young + N.old)")>]
[<InlineData("mix(C.old / 2, I / N)", "0.5 * I.young / N.young + 2.5 * I.old / N.old")>]
let ``a product of mix is the sum written out`` (product: string) (sum: string) =
    let ofForce (force: string) =
        modelOf (grouped "S: [200, 800], I: [1, 2], R: 0" ("0.5 * S * (" + force + ")"))
    for key in [ "r0"; "peak"; "effectiveR" ] do
        agree (number key (ofForce product)) (number key (ofForce sum))

[<Fact>]
let ``an empty group is named where a rate divides by it`` () =
    let sizes = "S: [0, 800], I: [0, 1], R: 0"
    refused "'young' is empty" (longRun (grouped sizes "0.05 * S * mix(C, I / N)"))
    honest 1e-9 20.0 (number "r0" (modelOf (grouped sizes "0.001 * S * mix(C, I)")))

[<Theory>]
[<InlineData("0.012 * N * 0.75", "0.012 * N * 0.25", 0.75)>]
[<InlineData("0.009 * N * 0.75", "0.009 * N * 0.25", 0.75)>]
[<InlineData("0.012 * N + 5", "0", 1.0)>]
let ``hosts that grow or shrink for ever have the R0 of their shares`` (born: string) (immune: string) (share: float) =
    let text (force: string) =
        sir usual force [ $"to: S, rate: {born}"; $"to: R, rate: {immune}"; "from: [S, I, R], each: 0.01" ]
    honest 1e-8 (0.4 * share / 0.21) (number "r0" (modelOf (text "0.4 * S * I / N")))
    refused "`simulate`" (longRun (text "0.4 * S * I / 10000"))

[<Fact>]
let ``a new value of a parameter keeps the compiled flows`` () =
    let family = ok (ModelFile.parseFamily (grouped "S: [200, 800], I: [1, 2], R: 0" "k * S * mix(C, I / N)"))
    let withK (value: float) =
        ok (Family.set "k" value family |> Result.bind Family.model)
    let first, second = withK 0.1, withK 0.3
    Assert.Same((systemOf first).Formulas[0].Rates, (systemOf second).Formulas[0].Rates)
    near 1e-9 (3.0 * (number "r0" first).Value) (number "r0" second).Value
    honest 1e-9 0.0 (number "r0" (withK 0.0))
    refused "negative" (Family.set "k" -1.0 family |> Result.bind Family.model)
