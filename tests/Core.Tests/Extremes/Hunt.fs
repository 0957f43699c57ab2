/// Holds the numbers of extreme models to their errors, and keeps the score.
module PopFun.Tests.Extremes.Hunt

open System
open System.Diagnostics
open PopFun.Core
open PopFun.Tests

/// A kind of model, with how many of it the quick and the long run take.
[<NoEquality; NoComparison>]
type Family = { Name: string; Create: Scales -> Case; Quick: int; Long: int }

let families =
    [
        "rank-one", GrowthCases.rankOne, 10, 200
        "split-stage", GrowthCases.splitStage, 4, 120
        "twin", GrowthCases.twin, 2, 70
        "slow-switching", GrowthCases.slowSwitching, 2, 60
        "rare-run", GrowthCases.rareRun, 40, 150
        "no-births", ExtinctionCases.noBirths, 1, 24
        "seasonal-clock", ExtinctionCases.onSeasonalClock, 0, 6
        "sink-and-source", ExtinctionCases.sinkAndSource, 0, 10
        "rescue", ExtinctionCases.rescue, 1, 6
        "simulated", ExtinctionCases.simulated, 10, 100
        "births-and-deaths", ExtinctionCases.birthsAndDeaths, 10, 100
        "pulses", ExtinctionCases.pulses, 5, 60
        "peak-in-time", PeakCases.inTime, 10, 130
        "peak-and-individuals", PeakCases.ofIndividuals, 10, 100
        "peak-in-age", PeakCases.inAge, 10, 110
    ]
    |> List.map (fun (name, create, quick, long) -> { Name = name; Create = create; Quick = quick; Long = long })

type Outcome = { Family: string; Index: int; Text: string; Seconds: float; Claims: Claim list }

/// How far a number is from the truth, in errors. A number that was not given claims nothing.
let miss (claim: Claim) =
    match claim.Found with
    | Some found when found.Value <> claim.Truth && found.Error < infinity ->
        let errors = abs (found.Value - claim.Truth) / (found.Error + claim.Uncertain)
        if Double.IsNaN errors then infinity else errors
    | _ -> 0.0

/// Whether PopFun said that it could not find a number.
let isDeclined (claim: Claim) =
    claim.Found |> Option.forall (fun found -> not found.Converged || found.Error = infinity)

/// The limit of time only ends a hang, which then shows as the slowest model.
let run (family: Family) (index: int) =
    let case, clock = family.Create(Scales(family.Name, index)), Stopwatch.StartNew()
    let settings = {
        Settings.defaults with
            Threads = 1
            ShouldStop = fun () -> clock.Elapsed.TotalSeconds > 40.0
    }
    let before = Environment.CpuUsage.TotalTime
    let claims =
        try
            case.Compare settings (ok (ModelFile.parse case.Text))
        with failure -> [ Case.against $"a failure ({failure.Message})" nan (Some(Case.sampled 0.0 0.0)) ]
    {
        Family = family.Name
        Index = index
        Text = case.Text
        Seconds = (Environment.CpuUsage.TotalTime - before).TotalSeconds
        Claims = claims
    }

let private numbers (outcomes: Outcome list) = List.collect _.Claims outcomes

let private share (test: Claim -> bool) (claims: Claim list) =
    float (List.filter test claims).Length / float (max 1 claims.Length)

/// Of the numbers that were given as converged.
let within (outcomes: Outcome list) =
    numbers outcomes |> List.filter (isDeclined >> not) |> share (fun claim -> miss claim <= 1.0)

let declined (outcomes: Outcome list) = share isDeclined (numbers outcomes)
let worst (outcomes: Outcome list) = numbers outcomes |> List.map miss |> List.fold max 0.0

let private score (name: string) (outcomes: Outcome list) =
    let slowest = outcomes |> List.maxBy _.Seconds
    $"{name}: {(numbers outcomes).Length} numbers, %.1f{100.0 * within outcomes}%% within their errors, worst miss %.2g{worst outcomes} errors, "
    + $"%.1f{100.0 * declined outcomes}%% not converged, %.1f{List.sumBy _.Seconds outcomes} s, slowest %.1f{slowest.Seconds} s ({slowest.Family} {slowest.Index})"

let describe (outcome: Outcome) =
    let line (claim: Claim) =
        let found = claim.Found |> Option.fold (fun _ own -> $"{own.Value} ± %.2g{own.Error}") "nothing"
        let status = if isDeclined claim then ", not converged" else ""
        $"# {claim.Label}: {found}{status} for {claim.Truth}, %.2g{miss claim} errors off"
    String.concat
        "\n"
        ([ $"# {outcome.Family} {outcome.Index}, %.1f{outcome.Seconds} s"; outcome.Text ]
         @ List.map line outcome.Claims)

/// The models that missed badly or took long, then the score of each family and of all.
let report (outcomes: Outcome list) =
    String.concat "\n" [
        for outcome in outcomes do
            if worst [ outcome ] > 3.0 || outcome.Seconds > 10.0 then
                describe outcome
        for name, own in List.groupBy _.Family outcomes do
            score name own
        score "all" outcomes
    ]
