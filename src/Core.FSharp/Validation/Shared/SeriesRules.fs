/// What a series may be: how long, with what gaps, and how many years of it in one period.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeriesRules

/// Thirty years of hourly values fit.
[<Literal>]
let MostValues = 300_000

/// Whether the lines of a file are within the limit, with room for its titles and notes.
let fitsLines (faults: Faults) (place: string) (lines: int) : bool =
    let fits = lines <= MostValues + 1000
    if not fits then
        faults.Add(
            place,
            "There are "
            + Say.counted lines "line"
            + ", over the limit of "
            + Say.count (int64 MostValues)
            + " values in a series.",
            "Give the means of days or weeks, or pick some lines with `where` or `range`."
        )
    fits

/// The median interval between times that rise.
let spacing (times: float[]) : float =
    let intervals = Array.init (max 0 (times.Length - 1)) (fun index -> times[index + 1] - times[index]) |> Array.sort
    if intervals.Length = 0 then nan else intervals[(intervals.Length - 1) / 2]

/// A value's date or time, and where it was written.
let describe (series: SeriesPlan) (times: float[]) (index: int) : string =
    match series.Origin with
    | SeriesOrigin.Regular stamps -> Say.quoted stamps[index]
    | SeriesOrigin.Plain
    | SeriesOrigin.Untimed _ -> "t = " + Show.number times[index]
    + " ("
    + series.Values[index].Place
    + ")"

/// Refuses to hold a value of a regular record for both ten spacings and a tenth of the period. `held` gives, from a
/// value's index, for how long the model uses it.
let private checkGaps
    (faults: Faults)
    (period: float)
    (series: SeriesPlan)
    (times: float[])
    (held: int -> float)
    : unit =
    match series.Origin, series.Until with
    | SeriesOrigin.Regular stamps, Some until ->
        let last = times.Length - 1
        // Ten months are a little less than ten of the longest.
        let usual = min (until - times[last]) (if last > 0 then spacing times else infinity)
        let longest = max (9.75 * usual) (0.1 * period)
        for index in Option.toList (Seq.tryFind (fun index -> held index >= longest) (seq { 0..last })) do
            faults.Refuse(
                series.Values[index].Place,
                "The series "
                + Say.quoted series.Name
                + " has a gap from "
                + Say.quoted stamps[index]
                + (if index < last then " to " + Say.quoted stamps[index + 1] else " until it begins again")
                + ". One value would stand for "
                + Show.number (held index)
                + " of a period of "
                + Show.number period
                + ", where the others stand for "
                + Show.number usual
                + ".",
                "Fill the gap, even with a rough value for each week, or check `period`. If it is meant, write the series as `times` and `values`."
            )
    | _ -> ()

/// The rules for a series that covers one period. Its `times` rise.
let checkPeriod (faults: Faults) (period: float) (series: SeriesPlan) (times: float[]) : unit =
    checkGaps faults period series times (fun index ->
        (if index + 1 < times.Length then times[index + 1] else times[0] + period) - times[index])
    match series.Origin with
    | SeriesOrigin.Untimed(place, years, perYear) when years >= 1.5 ->
        // Without a unit, the period may count years, months, weeks or days.
        let fits =
            match perYear with
            | Some length -> period > 0.75 * years * length
            | None ->
                [ 1.0; 12.0; 52.0; 365.0 ]
                |> List.exists (fun length -> abs (period / (years * length) - 1.0) < 0.1)
        if not fits then
            faults.Refuse(
                place,
                "The lines span "
                + Show.number (round (10.0 * years) / 10.0)
                + " years, which would be squeezed into one period of "
                + Show.number period
                + ".",
                "Name their dates, as in `time: [year, month]`, and draw them with `switching: independent-periods`; or pick one year with `where`."
            )
    | _ -> ()

/// The rule on gaps for a longer record, of which the periods with the indices `drawn` are used.
let checkDrawn (faults: Faults) (period: float) (drawn: float list) (series: SeriesPlan) (times: float[]) : unit =
    let overlap (from: float) (until: float) (index: float) =
        max 0.0 (min until ((index + 1.0) * period) - max from (index * period))
    checkGaps faults period series times (fun index ->
        if index + 1 < times.Length && times[index + 1] - times[index] >= 0.1 * period then
            List.sumBy (overlap times[index] times[index + 1]) drawn
        else
            0.0)

/// The rule on gaps for a series that does not repeat.
let checkRecord (faults: Faults) (series: SeriesPlan) : unit =
    for times, until in Option.toList (Option.map2 (fun times until -> times, until) series.Times series.Until) do
        checkGaps faults (until - times[0]) series times (fun index ->
            if index + 1 < times.Length then times[index + 1] - times[index] else 0.0)

/// Longer than any path.
[<Literal>]
let private Forever = 1e15

/// A series with times that does not repeat: it keeps its first value before them, and its last after them.
let unrepeated (series: SeriesPlan) : SeriesPlan =
    match series.Times with
    | Some times when series.Span.IsNone && times.Length = series.Values.Length && Array.tryHead times >= Some 0.0 ->
        let first, last = series.Values[0], Array.last series.Values
        let points = [|
            if times[0] > 0.0 then
                0.0, first
            yield! Array.zip times series.Values
            0.25 * Forever, last
            0.5 * Forever, first
        |]
        {
            series with
                Times = Some(Array.map fst points)
                Values = Array.map snd points
                Span = Some Forever
        }
    | _ -> series
