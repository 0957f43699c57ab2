/// Assertions and the seeded property attribute that every test shares.
[<AutoOpen>]
module PopFun.Tests.Support

open FsCheck.Xunit
open PopFun.Core
open Xunit

/// A property with a fixed seed, so that a failure can be replayed.
type SeededAttribute() =
    inherit PropertyAttribute(Replay = "2013,2009", MaxTest = 50, QuietOnSuccess = true)

let ok (result: Result<'T, Problem list>) =
    match result with
    | Ok value -> value
    | Error problems -> failwith (problems |> List.map string<Problem> |> String.concat "\n")

let problems (result: Result<'T, Problem list>) =
    match result with
    | Ok _ -> failwith "The input was accepted."
    | Error found -> found |> List.map string<Problem> |> String.concat "\n"

let known (answer: Answer<'T>) =
    match answer with
    | Known value -> value
    | other -> failwith $"No answer: %A{other}"

let near (within: float) (expected: float) (actual: float) =
    Assert.True(
        expected = actual || abs (expected - actual) <= within,
        $"{actual} is not within {within} of {expected}"
    )

/// The estimate is within `within` of the truth, and no further from it than twice its own error.
let honest (within: float) (truth: float) (estimate: Estimate) =
    near within truth estimate.Value
    near (2.0 * estimate.Error + 1e-13 * max 1.0 (abs truth)) truth estimate.Value

let codes (warnings: Warning list) = warnings |> List.map _.Code
