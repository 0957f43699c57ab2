/// Assertions and the seeded property attribute that every test shares.
[<AutoOpen>]
module PopFun.Tests.Support

open System
open FsCheck.FSharp
open FsCheck.Xunit
open PopFun.Core
open Xunit

/// A property with a fixed seed, so that a failure can be replayed.
type SeededAttribute() =
    inherit PropertyAttribute(Replay = "2013,2009", MaxTest = 50, QuietOnSuccess = true)

/// Whether a generated case met a property's premise.
type Trial =
    | Checked
    | Skipped

let provided (premise: bool) (check: unit -> unit) =
    if premise then
        check ()
        Checked
    else
        Skipped

/// A seeded property with a premise. It fails when most cases are skipped, since it would then prove little.
let forMost (count: int) (cases: FsCheck.Arbitrary<'T>) (check: 'T -> Trial) =
    let skipped = ref 0
    let counting case =
        if check case = Skipped then
            skipped.Value <- skipped.Value + 1
    let seed: FsCheck.Replay = { Rnd = FsCheck.Rnd(2013UL, 2009UL); Size = None }
    let config = FsCheck.Config.QuickThrowOnFailure.WithReplay(Some seed).WithMaxTest(count).WithQuietOnSuccess true
    FsCheck.Check.One(config, Prop.forAll cases counting)
    Assert.True(2 * skipped.Value <= count, $"{skipped.Value} of {count} cases were skipped.")

let ok (result: Result<'T, Problem list>) =
    match result with
    | Ok value -> value
    | Error problems -> failwith (problems |> List.map string<Problem> |> String.concat "\n")

let problems (result: Result<'T, Problem list>) =
    match result with
    | Ok _ -> failwith "The input was accepted."
    | Error found -> found |> List.map string<Problem> |> String.concat "\n"

/// A model's linear view, and the parts of it that tests of solvers read.
let internal linearOf (model: Model) = ok (LinearView.shown model)

type Model with
    member internal this.Dynamics = (linearOf this).Dynamics
    member internal this.Start = (linearOf this).Start
    member internal this.BirthsNamed = (linearOf this).BirthsNamed
    member internal this.TimeUnit = (Outline.ofModel this).TimeUnit

let internal systemOf (model: Model) =
    match model.System with
    | WrittenSystem.Flows system -> system
    | _ -> failwith "The model has no flows."

let known (answer: Answer<'T>) =
    match answer with
    | Known value -> value
    | other -> failwith $"No answer: %A{other}"

/// An infinite `within` fails, since anything would pass. An infinite `expected` must be met exactly.
let near (within: float) (expected: float) (actual: float) =
    let isNear =
        if Double.IsInfinity expected then
            expected = actual
        else
            Double.IsFinite within && abs (expected - actual) <= within
    Assert.True(isNear, $"{actual} is not within {within} of {expected}")

/// An estimate with an infinite or huge error would agree with anything.
let informative (estimate: Estimate) =
    Assert.True(
        Double.IsFinite estimate.Error && estimate.Error <= 0.1 * max 1.0 (abs estimate.Value),
        $"{estimate} says too little"
    )

/// The estimate is within `within` of the truth, and no further from it than twice its own error.
let honest (within: float) (truth: float) (estimate: Estimate) =
    Assert.True(Double.IsFinite estimate.Error, $"{estimate} has no finite error")
    near within truth estimate.Value
    near (2.0 * estimate.Error + 1e-13 * max 1.0 (abs truth)) truth estimate.Value

let agree (first: Estimate) (second: Estimate) =
    List.iter informative [ first; second ]
    near (2.0 * (first.Error + second.Error) + 1e-12 * max 1.0 (abs first.Value)) first.Value second.Value

let atMost (smaller: Estimate) (larger: Estimate) =
    List.iter informative [ smaller; larger ]
    Assert.True(smaller.Value - 2.0 * smaller.Error <= larger.Value + 2.0 * larger.Error, $"{smaller} is over {larger}")

let codes (warnings: Warning list) = warnings |> List.map _.Code
