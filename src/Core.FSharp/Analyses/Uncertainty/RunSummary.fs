/// The ranges, the chance of decline and the warnings of a run of draws, or of several shards together.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RunSummary

/// From this many draws, a run in which over two thirds fail is refused.
[<Literal>]
let private JudgedDraws = 20

let private warningsOf (log: DrawLog) (ranges: (Definition * KeyRange option) list) : Warning list = [
    if log.Count < log.Planned then
        {
            Code = "not-converged"
            Message =
                "The run was stopped after "
                + Say.count (int64 log.Count)
                + " of "
                + Say.counted log.Planned "draw"
                + ". Allow more time."
        }
    for number, problem in Option.toList log.FirstFailure do
        {
            Code = "draws-failed"
            Message =
                Say.count (int64 log.Failed)
                + " of "
                + Say.counted log.Count "draw"
                + " failed, and the ranges are those of the others. Draw "
                + string<int> number
                + " is the first: "
                + problem.ToString()
        }
    if log.Count > log.Failed && log.Count - log.Failed < 100 then
        {
            Code = "few-draws"
            Message = "A 95% range from under 100 draws is rough, and tends to be too narrow."
        }
    for key, (row, found) in List.indexed ranges do
        for range in Option.toList found do
            if
                log.Error key > 0.2 * (range.High - range.Low)
                && log.Error key > Work.DefaultAim
                && not log.Facts.Fates[key]
            then
                {
                    Code = "rough-draws"
                    Message =
                        "Part of the range of "
                        + row.Label
                        + " is the error of computing each draw, about ±"
                        + log.Error(key).ToString("g2", System.Globalization.CultureInfo.InvariantCulture)
                        + ". `Tolerance` can lower it."
                }
]

/// A range that leaves out the estimate looks like a fault, so its cause is given.
let private outliers (facts: RunFacts) (ranges: (Definition * KeyRange option) list) : Warning list =
    let isOutside (range: KeyRange) =
        range.Estimate
        |> Option.exists (fun own ->
            own.Value + own.Error < range.Low - 1e-9 || own.Value - own.Error > range.High + 1e-9)
    let labels = [
        for row, range in ranges do
            if Option.exists isOutside range then
                row.Label
    ]
    let cause =
        if facts.Names.Length = 0 then
            "Where few individuals were seen, their plain shares can be extreme, as when all of them died. The median is then the better guide."
        elif facts.Posterior.IsSome then
            "It is that of the parameters as written, which the observations do not support. The median is the better guide, and `popfun calibrate` gives the fitted model."
        else
            "The parameters as written are not typical of their draws."
    [
        if not labels.IsEmpty then
            {
                Code = "estimate-outside"
                Message = "The estimate lies outside the range for " + String.concat " and " labels + ". " + cause
            }
    ]

let private summarise (log: DrawLog) : UncertaintyResult =
    let facts = log.Facts
    let rangeOf (key: int) =
        match log.Values key with
        | [||] -> None
        | values -> Some(KeyRange(facts.Estimates[key], values, log.Influence key))
    let ranges = List.init facts.Asked (fun key -> facts.Rows[key], rangeOf key)
    let decline =
        facts.Decline
        |> Option.map log.Values
        |> Option.filter (Array.isEmpty >> not)
        |> Option.filter (fun signs ->
            not facts.IsFromStart || float signs.Length >= 0.975 * float (log.Count - log.Failed))
        |> Option.map (Array.averageBy (fun rate -> if rate < 0.0 then 1.0 else 0.0))
    let warnings =
        warningsOf log ranges
        @ outliers facts ranges
        @ facts.Remarks
        @ facts.Warnings
        @ log.Remarks facts.Warnings
    let isMixed = facts.Posterior |> Option.forall (fun (_, effective) -> effective >= 0.25 * float facts.Draws)
    let converged =
        log.Count = log.Planned
        && isMixed
        && facts.Converged |> Option.forall (fun own -> own && log.Converged)
    UncertaintyResult(log, [ for row, range in ranges -> Key row, range ], decline, warnings, converged)

/// Refused where most draws failed.
let ofLog (log: DrawLog) : Result<UncertaintyResult, Problem list> =
    let refuse (problem: Problem) (opening: string) = Error [ { problem with Cause = opening + problem.Cause } ]
    match log.FirstFailure with
    | Some(_, problem) when log.Failed = log.Planned -> refuse problem "Every draw failed. In the first: "
    | Some(number, problem) when log.Count >= JudgedDraws && 3 * log.Failed > 2 * log.Count ->
        Say.count (int64 log.Failed)
        + " of "
        + Say.counted log.Count "draw"
        + " failed, so the others say little of the range. In draw "
        + string<int> number
        + ": "
        |> refuse problem
    | _ -> Ok(summarise log)
