/// Cuts long series at the multiples of the period, so that each piece, such as a year of weather, can be drawn at random.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RecordedPeriods

/// A series that ends this share of a period short, as 1,461 days do of four years of 365.2501, still covers it.
[<Literal>]
let private Shortfall = 1e-6

/// The same for a record with regular times, where 730 days are two years of 365.25.
[<Literal>]
let private RegularShortfall = 0.0025

/// Unless it says when, its last value ends after one more spacing.
let private ending (series: SeriesPlan) (times: float[]) : float =
    defaultArg series.Until (2.0 * times[times.Length - 1] - times[max 0 (times.Length - 2)])

/// The index of a record's first whole period, and of the one after its last.
let private wholePeriods (period: float) (series: SeriesPlan, times: float[]) : float * float =
    let slack = if series.Until.IsSome then RegularShortfall else Shortfall
    ceil (times[0] / period - Shortfall), floor (ending series times / period + slack)

/// The times of a series that is longer than one period. One year from July to June is not.
let private longTimes (period: float) (series: SeriesPlan) : float[] option =
    let isLong (times: float[]) =
        let first, beyond = wholePeriods period (series, times)
        beyond > first || times[0] >= period || Array.last times - times[0] >= period
    series.Times
    |> Option.filter (fun times -> times.Length > 1 && Array.last times > period && isLong times)

/// The same record with its clock set back, so that a lag in a formula still reaches the days before the piece.
let private startingAt (period: float) (start: float) (series: SeriesPlan) : SeriesPlan =
    match longTimes period series with
    | None -> series
    | Some times ->
        let last = max (ending series times) (start + (1.0 - Shortfall) * period)
        let span = last - times[0] + (last - Array.last times)
        let points =
            Array.append (Array.zip times series.Values) [| last, Array.last series.Values |]
            |> Array.map (fun (time, value) -> (if time < start then time - start + span else time - start), value)
            |> Array.sortBy fst
        {
            series with
                Times = Some(Array.map fst points)
                Values = Array.map snd points
                Span = Some span
        }

let private firstFall (times: float[]) : (float * float) option =
    Array.pairwise times |> Array.tryFind (fun (earlier, later) -> not (later > earlier))

/// Whether a record has data in a period. In a regular one, a few values that spill over from the next period are none.
let private hasData (period: float) (series: SeriesPlan, times: float[]) : float -> bool =
    let counts = times |> Array.countBy (fun time -> floor (time / period + 1e-9)) |> Map.ofArray
    let least = if series.Until.IsSome then (Seq.max counts.Values + 19) / 20 else 1
    fun index -> defaultArg (counts.TryFind index) 0 >= least

/// The periods among `indices` in which every record has data.
let private recorded
    (faults: Faults)
    (place: string)
    (period: float)
    (records: (SeriesPlan * float[]) list)
    (indices: float list)
    : float list =
    let tests = List.map (hasData period) records
    let drawn, absent = indices |> List.partition (fun index -> tests |> List.forall (fun test -> test index))
    for (series, times), test in List.zip records tests do
        SeriesRules.checkDrawn faults period drawn series times
        match List.filter (test >> not) absent with
        | [] -> ()
        | own ->
            let span (index: float) =
                Show.number (index * period) + " to " + Show.number ((index + 1.0) * period)
            let before = System.Array.FindLastIndex(times, fun time -> time < own.Head * period)
            faults.NoteEach(
                "series-gap",
                "The series "
                + Say.quoted series.Name
                + " has no data in "
                + Say.counted own.Length "period"
                + ", after "
                + SeriesRules.describe series times (max 0 before)
                + ". These times are not drawn: "
                + Say.list (List.map span own)
                + "."
            )
    if drawn.IsEmpty then
        faults.Add(place, "There is no period in which every series has data.", "Give records of the same periods.")
    drawn

let private cut (faults: Faults) (place: string) (period: float) (series: SeriesPlan list) : SeriesPlan list list =
    let records = series |> List.choose (fun own -> longTimes period own |> Option.map (fun times -> own, times))
    let fail (cause: string) (remedy: string) =
        faults.Add(place, cause, remedy)
        []
    match List.tryPick (snd >> firstFall) records with
    | _ when records.IsEmpty ->
        fail
            "No series is longer than the period, so there are no periods to draw from."
            "Give a series with times that cover several periods, such as years of daily weather."
    | Some(earlier, later) ->
        fail
            ("In a series the time " + Show.number later + " follows " + Show.number earlier + ".")
            "Give times that rise."
    | None ->
        let from = records |> List.map (snd >> Array.head) |> List.max
        let until = records |> List.map (fun (own, times) -> ending own times) |> List.min
        let wholes = List.map (wholePeriods period) records
        let first, beyond = List.max (List.map fst wholes), List.min (List.map snd wholes)
        let covered = "The series cover the times from " + Show.number from + " to " + Show.number until
        if beyond <= first then
            fail
                (covered + ", which hold no whole period of " + Show.number period + ".")
                "Give a longer record: periods begin at the multiples of `period`."
        elif not (faults.Within(place, int (min 1e9 (beyond - first)), InputLimit.Environments, "period")) then
            []
        else
            let rest = until - from - (beyond - first) * period
            if rest > 2.0 * Shortfall * period then
                faults.Note(
                    "remainder-dropped",
                    covered
                    + ". That makes "
                    + Say.counted (int (beyond - first)) "whole period"
                    + ", and the remaining "
                    + Show.number rest
                    + " is left out."
                )
            [
                for index in recorded faults place period records [ first .. beyond - 1.0 ] ->
                    List.map (startingAt period (index * period)) series
            ]

/// The blueprint's series as each whole period sees them; none after a fault. `place` is where the switching was written.
let seriesOfEach (faults: Faults) (place: string) (blueprint: Blueprint) : SeriesPlan list list =
    let scope, _ = Definitions.bind (Faults()) { blueprint with Series = [] }
    match blueprint.Period |> Option.map scope.Positive with
    | Some period when period > 0.0 -> cut faults place period blueprint.Series
    | _ ->
        faults.Add(
            place,
            "Periods are drawn at random, but the model has no `period` that is a positive number.",
            "Add one, such as 365.25 for years of days."
        )
        []

let notOneEnvironment (place: string) : Problem =
    Problem.at
        place
        "Periods can be drawn only for stages in continuous time, in one environment."
        "Let the series carry all that changes, or use another `switching`."

/// The dynamics that draw among the models of the single periods.
let join (place: string) (models: LinearModel list) : Result<Dynamics, Problem list> =
    let periodOf (model: LinearModel) =
        match model.Dynamics.Succession with
        | Some(Succession.Periodic period) when period.Environments.Length = 1 -> Ok period
        | Some(Succession.Cycle _ | Succession.Random _ | Succession.Periodic _ | Succession.Switched _)
        | None -> Error [ notOneEnvironment place ]
    Problem.traverse periodOf models |> Result.map (Array.ofList >> Dynamics.RandomPeriods)
