/// A series of a model file: written in it, or kept in another file.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeriesEntry

/// The lines of a text that are not blank, in any encoding.
let countLines (bytes: byte[]) : int =
    let mutable lines = 0
    let mutable isFilled = false
    for byte in bytes do
        if byte = '\n'B || byte = '\r'B then
            isFilled <- false
        elif byte > ' 'B && not isFilled then
            isFilled <- true
            lines <- lines + 1
    lines

/// Counts the lines of a text file before any is split. A file that cannot be loaded is left to its reader.
let private isShort (file: Entry) : bool =
    match Entry.text file |> Option.map (fun path -> path, file.Reading.Load path) with
    | Some(path, Ok bytes) when not (Workbook.isWorkbook bytes) ->
        SeriesRules.fitsLines file.Reading.Faults path (countLines bytes)
    | _ -> true

let private ofFile
    (unit: string option)
    (field: string -> Entry option)
    (entry: Entry)
    (bare: SeriesPlan)
    : SeriesPlan option =
    let faults, word = entry.Reading.Faults, field >> Option.bind Entry.word
    let choice: SeriesColumns.Choice = {
        Column = word "column"
        Time = field "time" |> Option.map Entry.words |> Option.defaultValue []
        Where = [
            for condition in field "where" |> Option.map Entry.named |> Option.defaultValue [] ->
                Entry.key condition, Entry.words condition |> List.map _.Text
        ]
        Codes = field "missing" |> Option.map (Entry.items >> List.choose Entry.text)
        Unit = unit
        Interpolates = bare.IsLinear
    }
    let part (sheet: Sheet) =
        match word "range" with
        | Some range -> SheetReader.within faults range sheet |> Option.map fst
        | None -> Some sheet
    if (field "range").IsSome || not choice.Where.IsEmpty || Option.forall isShort (field "file") then
        MatrixEntry.sheetOf Breakpoints.Limit "value" field entry
        |> Option.bind part
        |> Option.bind (SeriesReader.read faults choice bare)
    else
        None

/// `unit` is the model's unit of time, in which dates count.
let private read (unit: string option) (entry: Entry) : SeriesPlan =
    let faults = entry.Reading.Faults
    let ofLines = [ "column"; "time"; "where"; "missing" ]
    let field = Entry.fields ([ "values"; "times"; "until"; "file"; "interpolate"; "sheet"; "range" ] @ ofLines) entry
    let items (key: string) = field key |> Option.map Entry.items
    let time (written: Entry) =
        match (Entry.term written).Formula with
        | Expr.Number value -> value
        | _ -> faults.Unknown(written.Place, "The times of a series cannot depend on parameters.", "Write a number.")
    let bare: SeriesPlan = {
        Name = entry.Key
        Place = entry.Place
        Times = None
        Span = None
        Until = None
        FirstYear = None
        Origin = SeriesOrigin.Plain
        Values = [||]
        IsLinear =
            field "interpolate"
            |> Option.bind (Entry.choice [ "step", false; "linear", true ])
            |> Option.defaultValue false
    }
    let until (times: float[] option) (written: Entry) =
        let value = time written
        if times |> Option.forall (fun given -> value <= Array.last given) then
            written.Fail(
                "`until` ends the last of the `times`, and must be later than it.",
                "Give such a time, or remove it."
            )
        value
    match items "values", items "times", field "file" with
    | None, None, Some _ ->
        field "until" |> Option.iter (until None >> ignore)
        ofFile unit field entry bare
    | Some values, _, None when not (faults.Within(entry.Place, values.Length, SeriesRules.MostValues, "value")) -> None
    | Some values, times, None when
        values.Length > 0 && times |> Option.forall (fun given -> given.Length = values.Length)
        ->
        for stray in List.choose field ofLines do
            stray.Fail(
                "`" + stray.Key + "` is about the columns of a `file`.",
                "Remove it; beside `values`, times are `times`."
            )
        let given = times |> Option.map (List.map time >> Array.ofList)
        Some {
            bare with
                Times = given
                Values = Array.ofList (List.map Entry.term values)
                Until = field "until" |> Option.map (until given)
        }
    | _ ->
        entry.Fail(
            "The series needs its data from exactly one place.",
            "Give `values`, with as many `times` if they are not evenly spaced; or give a `file`."
        )
        None
    |> Option.defaultWith (fun () -> { bare with Values = [| Blueprint.number entry.Place (faults.StandIn()) |] })

/// Where whole periods are drawn, dated records of more than a year share the clock of the earliest, so that a drawn
/// year is the same year in each.
let readAll (unit: string option) (drawsPeriods: bool) (entries: Entry list) : SeriesPlan list =
    let plans = List.map (read unit) entries
    let yearOf (known: string) (plan: SeriesPlan) =
        plan.FirstYear
        |> Option.filter (fun _ ->
            plan.Times |> Option.exists (fun times -> Array.last times - times[0] > Dates.perYear known))
    let aligned (known: string) (plan: SeriesPlan) =
        match yearOf known plan with
        | Some year ->
            let earliest = List.min (List.choose (yearOf known) plans)
            let shift = (+) (Dates.since earliest known (System.DateTime(year, 1, 1)))
            {
                plan with
                    Times = Option.map (Array.map shift) plan.Times
                    Until = Option.map shift plan.Until
                    FirstYear = Some earliest
            }
        | None -> plan
    match Option.bind Dates.unitOf unit with
    | Some known when drawsPeriods -> List.map (aligned known) plans
    | _ -> plans
