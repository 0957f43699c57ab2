module PopFun.Tests.TypeReproductionTests

open FsCheck.FSharp
open PopFun.Core
open Xunit

let private ask (stages: string list) (model: Model) =
    Answers.ask Settings.defaults (Question.ofKeys [ "typeR0"; "r0" ] |> Question.withType stages) model

let private hostAndVector (season: string) (own: float) =
    ModelFile.parse
        $"time: continuous\nperiod: 1\nstages: [host, vector]\nenvironments: {{e: {{births: [[{own}, 3], ['2 * {season}', 0]], losses: [[1, 0], [0, 4]]}}}}"
    |> ok

[<Seeded(MaxTest = 8)>]
let ``in a cycle of host and vector typeR0 is the square of R0`` () =
    Prop.forAll (Arb.fromGen (Gen.zip (Gen.choose (0, 10)) (Gen.elements [ "host"; "vector" ]))) (fun (tenths, stage) ->
        let answers = hostAndVector $"(1 + {tenths} / 10 * cos(2 * pi * t))" 0.0 |> ask [ stage ] |> ok
        near 1e-8 ((known (answers.Number "r0")).Value ** 2.0) (known (answers.Number "typeR0")).Value)

[<Fact>]
let ``it counts every way back to its type, and with every type it is R0`` () =
    // Hosts infect 0.5 hosts directly, and 1.5 through vectors.
    let model = hostAndVector "1" 0.5
    honest 1e-12 2.0 (known ((ask [ "host" ] model |> ok).Number "typeR0"))
    honest 1e-12 3.0 (known ((ask [ "vector" ] model |> ok).Number "typeR0"))
    let both = ask [ "host,vector" ] model |> ok
    Assert.Equal(both.Number "r0", both.Number "typeR0")

[<Fact>]
let ``it does not exist where the other types keep the infection going`` () =
    let answers = hostAndVector "1" 1.5 |> ask [ "vector" ] |> ok
    Assert.True((answers.Number "typeR0").IsMissing)
    Assert.Contains("immortal", codes answers.Warnings)

[<Fact>]
let ``dividing the births of its type by it stops growth in random years`` () =
    let years (divisor: float) =
        let year (births: float) =
            $"{{births: [[0.2, {births / divisor}], [0.3, 0]], survival: [[0.1, 0], [0.2, 0.5]]}}"
        ModelFile.parse $"environments: {{good: {year 4.0}, bad: {year 0.5}}}\nswitching: independent" |> ok
    let onlyFirstRow (divisor: float) =
        let year (births: float) =
            $"{{matrix: [[{0.1 + 0.2 / divisor}, {births / divisor}], [0.5, 0.5]]}}"
        ModelFile.parse $"environments: {{good: {year 4.0}, bad: {year 0.5}}}\nswitching: independent" |> ok
    let found = known ((years 1.0 |> ask [ "1" ] |> ok).Number "typeR0")
    near (1e-9 + found.Error) 0.0 (GrowthRate.estimate Settings.defaults (onlyFirstRow found.Value)).Value

[<Theory>]
[<InlineData("", "Births go into egg")>]
[<InlineData("adult", "Nobody is born into adult")>]
[<InlineData("eggs", "Did you mean 'egg'")>]
let ``a type that takes no births is refused`` (stage: string, mention: string) =
    let model =
        ModelFile.parse
            "stages: [egg, adult]\nenvironments: {e: {births: [[0, 2], [0, 0]], survival: [[0, 0], [0.5, 0.5]]}}"
        |> ok
    Assert.Contains(mention, problems (ask (List.filter ((<>) "") [ stage ]) model))
