/// Puts the times of observations on the model's clock, from their `origin`.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ObservedClock

open System

/// The longest time after the start at which there may be an observation.
[<Literal>]
let private Latest = 1e7

[<RequireQualifiedAccess>]
type private Origin =
    | Absent
    | Number of float
    | Date of DateTime * unit: string

/// Times in the model's unit, with the origin among them, and the start's time where the origin sets it.
[<NoEquality; NoComparison>]
type private Placed = { Instants: float[]; Zero: float option; Start: float option }

let private isDiscrete (blueprint: Blueprint) : bool =
    match blueprint.Body with
    | Body.Matrices plan -> not plan.IsContinuous
    | Body.Age _
    | Body.Pulses _ -> false

/// Whether the model is in continuous time with a period, in which an origin is then the time of the start.
let repeats (blueprint: Blueprint) : bool =
    match blueprint.Body with
    | Body.Matrices plan -> plan.IsContinuous && (blueprint.Period.IsSome || plan.Switching.IsCycle)
    | Body.Age _
    | Body.Pulses _ -> false

let private originOf (unit: string option) (isDated: bool) (word: Word) : Result<Origin, Problem list> =
    let dated (date: DateTime) =
        match unit with
        | Some known -> Ok(Origin.Date(date, known))
        | None ->
            Problem.fail
                word.Place
                "The origin is a date, and dates count in the model's `unit`."
                "Set `unit` to day, week, month or year."
    match ExprText.plainNumber (word.Text.AsSpan()) with
    | ValueSome number when not isDated -> Ok(Origin.Number number)
    | ValueSome year when year >= 1000.0 && year < 9999.0 ->
        let first = DateTime(int year, 1, 1)
        dated (first.AddDays((year - floor year) * (first.AddYears 1 - first).TotalDays))
    | _ ->
        match Dates.column [| word.Text |] with
        | Ok dates -> dated dates[0]
        | Error(_, cause) ->
            Problem.fail
                word.Place
                cause
                "Write the date on which the model starts with the year first, as in 2023-06-15."

/// The year from which the dated series count.
let private seriesYear (blueprint: Blueprint) : int option =
    blueprint.Series |> List.choose _.FirstYear |> List.sort |> List.tryHead

let private startOnDate (blueprint: Blueprint) (date: DateTime) (unit: string) : float option =
    seriesYear blueprint
    |> Option.orElse (if repeats blueprint then Some date.Year else None)
    |> Option.map (fun year -> Dates.since year unit date)

/// A record whose times are calendar years, or lie as far from 0 as the origin does, is dated too.
let private startOnNumber (blueprint: Blueprint) (origin: float) : float option =
    let isAround (series: SeriesPlan) =
        match series.Times, series.Until with
        | Some times, Some until when times[0] > 2.0 * (until - Array.last times) ->
            origin >= times[0] - (until - Array.last times) && origin <= until
        | Some times, _ -> times[0] >= 1000.0 && origin >= 1000.0
        | None, _ -> false
    if repeats blueprint || (seriesYear blueprint).IsSome || List.exists isAround blueprint.Series then
        Some origin
    else
        None

/// `own` is the unit in which the numbers count, where their heading or the model names it.
let private ofNumbers
    (blueprint: Blueprint)
    (unit: string option)
    (times: float[], own: string option)
    (origin: Origin)
    : Placed =
    let ratio =
        Option.map2 (fun from into -> Dates.perYear into / Dates.perYear from) own unit
        |> Option.defaultValue 1.0
    let shifted (from: float) (start: float option) = {
        Instants = times |> Array.map (fun time -> ratio * (time - from) + defaultArg start 0.0)
        Zero = Some(defaultArg start 0.0)
        Start = start
    }
    match origin with
    | Origin.Absent -> { Instants = Vec.scale ratio times; Zero = None; Start = None }
    | Origin.Date(date, known) when own = Some "year" && times[0] >= 1000.0 ->
        shifted (Dates.since 0 "year" date) (startOnDate blueprint date known)
    | Origin.Date(date, known) -> shifted 0.0 (startOnDate blueprint date known)
    | Origin.Number year when own = Some "year" && year >= 1000.0 && (ratio <> 1.0 || (seriesYear blueprint).IsSome) ->
        let first = seriesYear blueprint |> Option.fold (fun _ -> float) (floor year)
        shifted year (startOnNumber blueprint (ratio * (year - first)))
    | Origin.Number number -> {
        Instants = Vec.scale ratio times
        Zero = Some(ratio * number)
        Start = startOnNumber blueprint (ratio * number)
      }

let private placed
    (blueprint: Blueprint)
    (place: string)
    (written: Word option)
    (table: ObservedTable)
    : Result<Placed, Problem list> =
    let unit = Option.bind Dates.unitOf blueprint.TimeUnit
    written
    |> Option.fold (fun _ -> originOf unit table.Times.IsDates) (Ok Origin.Absent)
    |> Result.bind (fun origin ->
        match table.Times, origin with
        | ObservedTimes.Dates(instants, year), Origin.Date(date, known) ->
            let start, from = startOnDate blueprint date known, Dates.since year known date
            // A yearly census is not held on the same day each year.
            let stepped (elapsed: float) =
                if isDiscrete blueprint && abs (elapsed - round elapsed) < 0.1 then
                    round elapsed
                else
                    elapsed
            Ok {
                Instants = instants |> Array.map (fun time -> stepped (time - from) + defaultArg start 0.0)
                Zero = Some(defaultArg start 0.0)
                Start = start
            }
        | ObservedTimes.Dates _, _ ->
            Problem.fail
                place
                "The times are dates, so the model needs the date on which it starts."
                "Add `origin`, as in `origin: 2023-06-15`."
        | ObservedTimes.Numbers(times, own), Origin.Absent when
            Array.min times >= 1500.0
            && Array.max times <= 2500.0
            && Option.orElse unit own |> Option.forall ((=) "year")
            ->
            Problem.fail
                place
                ("The times begin at "
                 + Show.number (Array.min times)
                 + ", like calendar years, and the model starts at 0.")
                "Add `origin` with the year in which the model starts, or `origin: 0` if it runs so long before the first line."
        | ObservedTimes.Numbers(times, own), _ -> Ok(ofNumbers blueprint unit (times, Option.orElse unit own) origin))

let private checkLines
    (faults: Faults)
    (blueprint: Blueprint)
    (stampOf: int -> string)
    (plan: ObservationPlan<Term>)
    : unit =
    let fail (line: int) (cause: string) (remedy: string) =
        faults.Add(plan.PlaceOf line, "The time " + Say.quoted (stampOf line) + cause, remedy)
    let first (isWrong: int -> bool) =
        Seq.init plan.Times.Length id |> Seq.tryFind isWrong |> Option.toList
    for line in first (fun line -> plan.Elapsed line < 0.0) do
        fail
            line
            (if plan.Origin.IsSome then " is before the origin." else " is before the start, at 0.")
            "Give an earlier `origin`, or remove the line."
    for line in first (fun line -> line > 0 && plan.Times[line] = plan.Times[line - 1]) do
        fail
            line
            (" is a duplicate of that in " + plan.PlaceOf(line - 1) + ".")
            "Give each time one line: add the counts up, give each site its own column, or pick one with `where`."
    for line in first (fun line -> plan.Elapsed line > Latest) do
        fail line " is over the limit of 1e7 after the start." "Give the `origin`, or use a longer `unit`."
    for line in first (fun line -> isDiscrete blueprint && abs (plan.Elapsed line - round (plan.Elapsed line)) > 1e-9) do
        fail
            line
            (" is "
             + Show.number (plan.Elapsed line)
             + " steps after the start, and a model in discrete time has only whole steps.")
            "Give times that are whole steps after the `origin`."

/// The blueprint whose start is at a time of its period or history, unless `initial` says otherwise.
let private startingAt (faults: Faults) (place: string) (time: float) (blueprint: Blueprint) : Blueprint =
    let scope = lazy (fst (Definitions.bind (Faults()) blueprint))
    let agrees (term: Term) =
        let gap = scope.Value.Constant term - time
        let period = blueprint.Period |> Option.fold (fun _ -> scope.Value.Constant) infinity
        term.Formula.IsNumber && abs (Math.IEEERemainder(gap, period)) <= 1e-9 * (1.0 + abs time)
    if
        not (repeats blueprint)
        && (time < 0.0 || (blueprint.Series |> List.choose _.FirstYear |> List.distinct).Length > 1)
    then
        faults.Add(
            place,
            "The origin and the dated series do not share a clock.",
            "Let every series begin in one year, and no later than the origin."
        )
    for term in Option.toList blueprint.Start.Time |> List.filter (agrees >> not) do
        faults.Add(
            term.Place,
            "`origin` starts the model at the time "
            + Show.number time
            + " of its period or series, and this says otherwise.",
            "Remove one of them."
        )
    {
        blueprint with
            Start = {
                blueprint.Start with
                    Time = blueprint.Start.Time |> Option.orElse (Some(Blueprint.number place time))
            }
    }

/// The blueprint with these observations, whose `columns` have no values yet. `place` is that of the field.
let into
    (faults: Faults)
    (place: string, origin: Word option)
    (columns: ObservedColumn<Term> list)
    (blueprint: Blueprint)
    (table: ObservedTable)
    : Blueprint option =
    faults.Take(placed blueprint place origin table)
    |> Option.map (fun found ->
        let order =
            Array.init found.Instants.Length id
            |> Array.sortBy (fun line -> struct (found.Instants[line], line))
        let sorted (values: float[]) = Array.map (Array.get values) order
        let placeOf = table.PlaceOf
        let plan: ObservationPlan<Term> = {
            Times = sorted found.Instants
            Origin = found.Zero
            SetsStart = found.Start.IsSome && blueprint.Start.Time.IsNone
            Dates = if table.Times.IsDates then Some(Array.map table.StampOf order) else None
            Columns =
                columns
                |> List.mapi (fun index column -> { column with Values = sorted table.Values[index] })
                |> Array.ofList
            PlaceOf = Array.get order >> placeOf
            Place = place
        }
        checkLines faults blueprint (Array.get order >> table.StampOf) plan
        let observed = { blueprint with Observations = Some plan }
        found.Start
        |> Option.fold (fun _ time -> startingAt faults origin.Value.Place time observed) observed)
