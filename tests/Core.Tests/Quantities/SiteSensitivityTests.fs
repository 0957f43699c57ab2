/// The derivatives of models with many sites, against those of the one matrix and closed forms.
module PopFun.Tests.SiteSensitivityTests

open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private settings = { Settings.defaults with Threads = 1; Tolerance = Some 5e-3 }
let private model (text: string) = ok (read [ file "model.yaml" text ])
let private listed (count: int) (item: int -> string) = "[" + String.concat ", " (List.init count item) + "]"
let private groups (count: int) = "groups: " + listed count (fun site -> $"s{site}") + "\n"
let private slopeIn (name: string) (found: SensitivityResult) = (Map.ofList found.Parameters).[name].Value
let private codes (found: SensitivityResult) = found.Warnings |> List.map _.Code

let private covers (truth: float) (found: Derivative) = near (1.5 * found.Error + 1e-7) truth found.Sensitivity

/// Ten sites in a row, with two rules of dispersal and actions that repeat.
let private coast (births: string) (more: string) =
    let link (index: int) =
        $"{{from: s{index / 2}, to: s{(index / 2 + 1 + index % 2 * 8) % 10}, share: move * {1 + index % 2}}}"
    groups 10
    + $"""stages: [a, b]
parameters: {{clutch: {listed 10 (fun site -> $"{0.5 * float (site % 4)}")}, move: 0.2, cull: 0.3, stay: 0.7}}
dispersal: [{{stages: [a], rest: stay, links: {listed 20 link}}}, {{stages: [b], rest: stay, links: [{{from: s3, to: s8, share: 0.2}}]}}]
actions: [{{at: 1, every: 2, from: b, share: cull}}, {{at: 0, every: 1, from: b s6, to: a s7, share: 0.5}}]
environments: {{e: {{births: [[0, '{births}'], [0, 0]], survival: [[0, 0], [0.6, stay]]}}}}
"""
    + more

[<Theory>]
[<InlineData("growthRate", "clutch")>]
[<InlineData("r0", "clutch")>]
[<InlineData("lambda", "clutch + 0.1 * clutch.s3")>]
let ``paths of like years give the derivatives of the one matrix`` (key: string) (births: string) =
    let ask (text: string) =
        ok (Sensitivity.ask settings (Question.ofKey key) (model text))
    let dense, sparse =
        ask (coast births ""),
        ask (coast $"({births}) * u" "varying: {u: {law: lognormal, mean: 1, sd: 1e-6, between-groups: 0}}")
    let byName (all: Influence list) = Map [ for own in all -> own.Name, own.Derivative ]
    Assert.Empty sparse.Overall
    Assert.Equal<string>(List.sort dense.Elements, List.sort sparse.Elements)
    Assert.Equal(dense.Links.Length, sparse.Links.Length)
    for name, truth in dense.Parameters do
        covers truth.Value.Sensitivity (slopeIn name sparse)
    for own in dense.Groups @ dense.Links do
        covers own.Derivative.Sensitivity (byName (sparse.Groups @ sparse.Links)).[own.Name]

/// Sites that mix wholly, so that each step's growth is the mean of their rates.
let private mixed (births: string) (more: string) =
    groups 8
    + $"environments: {{e: {{births: '{births}', survival: 0}}}}\n"
    + "dispersal: [{from-rows: "
    + listed 8 (fun _ -> listed 8 (fun _ -> "1/8"))
    + "}]\n"
    + more

let private idle = "w: {law: lognormal, mean: 1, sd: 1e-6, between-groups: 0}"

[<Theory>]
[<InlineData("w * if(u < fire, 0.2, 1)", "{law: uniform, min: 0, max: 1}")>]
[<InlineData("w * u", "{values: [0.2, 1], chances: [fire, 1 - fire]}")>]
let ``the chance of a catastrophe has its derivative`` (births: string) (law: string) =
    let found = model (mixed births $"parameters: {{fire: 0.3}}\nvarying: {{{idle}, u: {law}}}")
    let slope = slopeIn "fire" (ok (Sensitivity.run { settings with Tolerance = Some 0.2 } Target.Lambda found))
    covers (0.2 ** 0.3 * log 0.2) slope
    Assert.InRange(slope.Error, 0.0, 0.7)

[<Fact>]
let ``so it has along paths of an autocorrelated score`` () =
    let found =
        model (
            "parameters: {fire: 0.3}\nvarying: {u: {law: uniform, min: 0, max: 1, autocorrelation: 0.98}}\n"
            + "environments: {e: {births: 'if(u < fire, 0.2, 1)', survival: 0}}"
        )
    let slope = slopeIn "fire" (ok (Sensitivity.run { settings with Tolerance = Some 0.6 } Target.Lambda found))
    covers (0.2 ** 0.3 * log 0.2) slope
    Assert.InRange(slope.Error, 0.0, 0.7)

[<Fact>]
let ``elements that act on other groups are left out, and the whole is not`` () =
    let all = listed 8 (fun _ -> listed 8 (fun _ -> "0.125"))
    let text = $"parameters: {{b: {listed 8 (fun site -> string<int>(site + 1))}, C: {all}}}\nvarying: {{{idle}}}"
    let found = ok (Sensitivity.run settings Target.GrowthRate (model (mixed "w * mix(C, b)" text)))
    Assert.Empty found.Elements
    Assert.Contains("elements-left-out", codes found)
    covers 1.0 (slopeIn "b" found)

/// Sites with no links, past the limit of one matrix.
let private islands (births: int -> string) =
    model (
        groups 2001
        + $"parameters: {{b: {listed 2001 births}}}\nenvironments: {{e: {{births: b, survival: 0.6}}}}"
    )
    |> Sensitivity.run { settings with Tolerance = None } Target.Lambda
    |> ok

[<Fact>]
let ``past the limit of one matrix, the best site has all the elasticity`` () =
    let found = islands (fun site -> if site = 77 then "0.5" else "0.4")
    Assert.Equal("s77", found.Groups.Head.Name)
    covers 1.1 found.Groups.Head.Derivative
    covers 1.0 (slopeIn "b.s77" found)
    covers 0.0 (slopeIn "b.s78" found)
    near 1e-8 (0.6 / 1.1) found.Ranking.Head.Derivative.Elasticity
    Assert.Empty found.Warnings

[<Fact>]
let ``where two sites are the best, neither is said to be`` () =
    let found = islands (fun site -> if site % 1000 = 77 then "0.5" else "0.4")
    Assert.False found.Converged
    covers 0.55 found.Groups.Head.Derivative

[<Fact>]
let ``the time of an action has a derivative over whole steps`` () =
    let found =
        model (
            "parameters: {start: 2, late: start + 1}\nenvironments: {e: {births: 0, survival: 0.5}}\n"
            + "initial: {population: [0]}\nactions: [{at: late, to: 1, number: 64}]"
        )
    let question =
        Question.ofKey "expectedMinimum"
        |> Question.withUntil 6.0
        |> Question.withAfter 5.0
        |> Question.withoutIndividuals
    let result = ok (Sensitivity.ask settings question found)
    near 1e-9 (0.5 * (16.0 - 4.0)) (slopeIn "start" result).Sensitivity
    Assert.Contains("whole-steps", codes result)
