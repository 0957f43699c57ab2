/// Cuts long series at the multiples of the period, so that each piece, such as a year of weather, can be drawn at random.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RecordedPeriods

/// A series that ends this share of a period short, as 1,461 days do of four years of 365.2501, still covers it.
[<Literal>]
let private Shortfall = 1e-6

/// The times of a series that is longer than one period.
let private longTimes (period: float) (series: SeriesPlan) : float[] option =
    series.Times |> Option.filter (fun times -> times.Length > 1 && Array.last times > period)

/// Its last value lasts one more spacing.
let private ending (times: float[]) : float =
    2.0 * times[times.Length - 1] - times[max 0 (times.Length - 2)]

/// The same record with its clock set back, so that a lag in a formula still reaches the days before the piece.
let private startingAt (period: float) (start: float) (series: SeriesPlan) : SeriesPlan =
    match longTimes period series with
    | None -> series
    | Some times ->
        let last = ending times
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

let private cut (faults: Faults) (place: string) (period: float) (series: SeriesPlan list) : SeriesPlan list list =
    let records = List.choose (longTimes period) series
    let fail (cause: string) (remedy: string) =
        faults.Add(place, cause, remedy)
        []
    match List.tryPick firstFall records with
    | _ when records.IsEmpty ->
        fail
            "No series is longer than the period, so there are no periods to draw from."
            "Give a series with times that cover several periods, such as years of daily weather."
    | Some(earlier, later) ->
        fail
            ("In a series the time " + Show.number later + " follows " + Show.number earlier + ".")
            "Give times that rise."
    | None ->
        let from, until = records |> List.map Array.head |> List.max, records |> List.map ending |> List.min
        let first, beyond = ceil (from / period - Shortfall), floor (until / period + Shortfall)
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
            [ for index in first .. beyond - 1.0 -> List.map (startingAt period (index * period)) series ]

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

/// The dynamics that draw among the models of the single periods.
let join (place: string) (models: Model list) : Result<Dynamics, Problem list> =
    let periodOf (model: Model) =
        match model.Dynamics.Succession with
        | Some(Succession.Periodic period) when period.Environments.Length = 1 -> Ok period
        | Some(Succession.Cycle _ | Succession.Random _ | Succession.Periodic _ | Succession.Switched _)
        | None ->
            Problem.fail
                place
                "Periods can be drawn only for stages in continuous time, in one environment."
                "Let the series carry all that changes, or use another `switching`."
    Problem.traverse periodOf models |> Result.map (Array.ofList >> Dynamics.RandomPeriods)
