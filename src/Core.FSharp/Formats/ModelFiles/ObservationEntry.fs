/// The field `observations` of a model file: counts over time, written in it or kept in another file, with their laws.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ObservationEntry

open System
open System.Collections.Generic

/// A formula whose names are checked later, once the stages are known.
let private formula (entry: Entry) : Term =
    let known = entry.Reading.Known
    let names = HashSet known.Parameters
    match entry.Tree with
    | Tree.Scalar(_, text) ->
        for parsed in Result.toList (ExprText.parse text) do
            let isFree (name: string) =
                Expr.exists ((=) (Expr.Name name)) parsed && not (known.Series.Contains name) && name <> "pi"
            names.UnionWith(List.filter isFree (Expr.namesIn parsed))
    | _ -> ()
    Entry.term { entry with Reading = { entry.Reading with Known = { known with Parameters = names } } }

/// The fields of a law, each with its meaning. `has` tells which were written.
let private fieldsOf (has: string -> bool) (law: ObservedLaw) : (string * string) list =
    let mean, sd = ("mean", "a formula such as 0.3 * cases"), ("sd", "the standard deviation")
    let sdlog = "sdlog", "the standard deviation of the log"
    match law with
    | ObservedLaw.Poisson -> [ mean ]
    | ObservedLaw.NegativeBinomial -> [ mean; "dispersion", "k, where the variance is mean + mean^2 / k" ]
    | ObservedLaw.Binomial -> [ "size", "how many could be seen"; "chance", "the chance that each is seen" ]
    | ObservedLaw.Normal -> [ mean; sd ]
    | ObservedLaw.Lognormal when has "mean" && not (has "meanlog") -> [ mean; (if has "sd" then sd else sdlog) ]
    | ObservedLaw.Lognormal -> [ "meanlog", "the mean of the log, such as log(n)"; sdlog ]

/// A column without its values, and the entry of any that are written beside its law.
let private column (entry: Entry) : (ObservedColumn<Term> * Entry option) option =
    let written = Entry.named entry
    let has (key: string) = written |> List.exists (fun field -> field.Key = key)
    let laws = [
        ObservedLaw.Poisson
        ObservedLaw.NegativeBinomial
        ObservedLaw.Binomial
        ObservedLaw.Normal
        ObservedLaw.Lognormal
    ]
    if entry.Tree.IsFields && not (has "law") then
        Entry.lacking "law" (Say.list (laws |> List.map _.Name)) entry |> ignore
    written
    |> List.tryFind (fun field -> field.Key = "law")
    |> Option.bind (Entry.choice [ for law in laws -> law.Name, law ])
    |> Option.map (fun law ->
        let fields = fieldsOf has law
        let field = Entry.fields ("law" :: List.map fst fields @ [ "values" ]) entry
        let term (key: string, meaning: string) =
            key, field key |> Option.map formula |> Option.defaultWith (fun () -> Entry.lacking key meaning entry)
        {
            Name = entry.Key
            Law = law
            Fields = List.map term fields
            Values = [||]
            Place = entry.Place
        },
        field "values")

let private textOf (item: Entry) : string =
    match item.Tree with
    | Tree.Scalar(_, text) -> text.Trim()
    | _ -> "a list or map"

let private numberOf (item: Entry) : float =
    ExprText.plainNumber ((textOf item).AsSpan())
    |> ValueOption.defaultWith (fun () ->
        item.Reading.Faults.Unknown(
            item.Place,
            Say.quoted (textOf item) + " is not a number.",
            "Write a number, or NA for a missing value."
        ))

let private writtenTimes (unit: string option) (entry: Entry) (items: Entry[]) : ObservedTimes option =
    let texts = Array.map textOf items
    match Array.exists Dates.isDateLike texts, Option.bind Dates.unitOf unit with
    | false, _ -> Ok(ObservedTimes.Numbers(Array.map numberOf items, None))
    | true, None ->
        Problem.fail
            entry.Place
            "The times are dates, which count in the model's `unit`."
            "Set `unit` to day, week, month or year."
    | true, Some known ->
        Dates.column texts
        |> Result.map (fun dates ->
            ObservedTimes.Dates(Array.map (Dates.since dates[0].Year known) dates, dates[0].Year))
        |> Result.mapError (fun (line, cause) -> [
            Problem.at items[line].Place cause "Write dates with the year first, as in 2023-06-15."
        ])
    |> entry.Reading.Faults.Take

let private ofLists
    (unit: string option)
    (times: Entry)
    (columns: (ObservedColumn<Term> * Entry option) list)
    : ObservedTable option =
    let faults, stamps = times.Reading.Faults, Array.ofList (Entry.items times)
    let valueOf (law: ObservedLaw) (item: Entry) =
        let value = if CellText.isGap (textOf item) then nan else numberOf item
        ObservationRules.valueFault law value
        |> Option.fold (fun _ (cause, remedy) -> faults.Unknown(item.Place, cause, remedy)) value
    let valuesOf (own: ObservedColumn<Term>, values: Entry option) =
        let items = values |> Option.fold (fun _ -> Entry.items) []
        if items.Length <> stamps.Length then
            faults.Add(
                own.Place,
                "There are " + Say.counted items.Length "value" + " for " + Say.counted stamps.Length "time" + ".",
                "Give `values` one for each time, with NA where there is none."
            )
        items |> List.map (valueOf own.Law) |> Array.ofList
    let values = columns |> List.map valuesOf |> Array.ofList
    writtenTimes unit times stamps
    |> Option.map (fun found -> {
        Times = found
        StampOf = Array.get stamps >> textOf
        Values = values
        PlaceOf = fun line -> stamps[line].Place
    })

/// Counts the lines of a text file before any is split.
let private isShort (file: Entry) : bool =
    match Entry.text file |> Option.map (fun path -> path, file.Reading.Load path) with
    | Some(path, Ok bytes) when not (Workbook.isWorkbook bytes) ->
        let lines = SeriesEntry.countLines bytes
        lines <= ObservationRules.MostObservations + 1000
        || file.Reading.Faults.Within(path, lines - 1, ObservationRules.MostObservations, "observation")
    | _ -> true

let private ofFile
    (unit: string option)
    (field: string -> Entry option)
    (entry: Entry)
    (columns: ObservedColumn<Term> list)
    : ObservedTable option =
    let faults = entry.Reading.Faults
    let choice: SeriesColumns.Choice = {
        Column = None
        Time = field "time" |> Option.map Entry.words |> Option.defaultValue []
        Where = [
            for condition in field "where" |> Option.map Entry.named |> Option.defaultValue [] ->
                Entry.key condition, Entry.words condition |> List.map _.Text
        ]
        Codes = field "missing" |> Option.map (Entry.items >> List.choose Entry.text)
        Unit = unit
        Interpolates = true
    }
    let part (sheet: Sheet) =
        field "range"
        |> Option.bind Entry.word
        |> Option.fold (fun _ range -> SheetReader.within faults range sheet |> Option.map fst) (Some sheet)
    if choice.Time.IsEmpty then
        Entry.lacking "time" "the heading of the column of times or dates" entry |> ignore
        None
    elif (field "range").IsSome || not choice.Where.IsEmpty || Option.forall isShort (field "file") then
        MatrixEntry.sheetOf Breakpoints.Limit "column" field entry
        |> Option.bind part
        |> Option.bind (
            ObservedSheet.read faults choice [ for own in columns -> { Text = own.Name; Place = own.Place }, own.Law ]
        )
    else
        None

let private tableOf
    (unit: string option)
    (field: string -> Entry option)
    (entry: Entry)
    (columns: (ObservedColumn<Term> * Entry option) list)
    : ObservedTable option =
    let ofLines = List.choose field [ "file"; "time"; "where"; "missing"; "sheet"; "range" ]
    match field "file", field "times" with
    | Some _, None when List.forall (snd >> Option.isNone) columns -> ofFile unit field entry (List.map fst columns)
    | None, Some times when ofLines.IsEmpty -> ofLists unit times columns
    | _ ->
        entry.Fail(
            "The observations need their data from exactly one place.",
            "Give a `file` and its column of `time`; or give `times`, and `values` beside each law."
        )
        None

let private checkCounts
    (faults: Faults)
    (place: string)
    (columns: ObservedColumn<Term> list)
    (table: ObservedTable)
    : bool =
    let counts = table.Values |> Array.map (Array.sumBy (fun value -> if Double.IsNaN value then 0 else 1))
    for own, count in Seq.zip columns counts do
        if count = 0 then
            faults.Add(
                own.Place,
                "The column " + Say.quoted own.Name + " has no values.",
                "Fill it in, or leave it out."
            )
    faults.Within(place, Array.sum counts, ObservationRules.MostObservations, "observation")
    && faults.Count = 0

let private checkNames (faults: Faults) (blueprint: Blueprint) : Blueprint =
    let ofLayout = Faults()
    let layout =
        if blueprint.Compartments.IsSome then
            None
        else
            (Validation.prepare ofLayout blueprint).Layout
    let stages =
        match layout, blueprint.Body with
        | Some laid, _ -> laid.Seasons |> Array.collect _.Staged.From |> Array.distinct
        | None, Body.Matrices plan when blueprint.Sites.IsSome && not plan.Environments.IsEmpty ->
            snd (GroupSplit.stagesOf blueprint plan)
        | None, _ -> [||]
    if ofLayout.Count = 0 then
        blueprint.Observations |> Option.iter (ObservationRules.check faults blueprint stages)
    blueprint

let private read (blueprint: Blueprint) (entry: Entry) : Blueprint option =
    let faults = entry.Reading.Faults
    let field =
        Entry.fields [ "file"; "time"; "origin"; "columns"; "times"; "where"; "missing"; "sheet"; "range" ] entry
    let written = field "columns" |> Option.fold (fun _ -> Entry.named) []
    if written.IsEmpty && entry.Tree.IsFields then
        Entry.lacking "columns" "a law for each, as in `cases: {law: poisson, mean: I}`" entry |> ignore
    let columns, origin = List.choose column written, field "origin" |> Option.bind Entry.word
    (if written.IsEmpty || columns.Length < written.Length then
         None
     else
         tableOf blueprint.TimeUnit field entry columns)
    |> Option.filter (fun table -> faults.Count = 0 && checkCounts faults entry.Place (List.map fst columns) table)
    |> Option.bind (ObservedClock.into faults (entry.Place, origin) (List.map fst columns) blueprint)
    |> Option.map (checkNames faults)

/// The blueprint with the observations of an entry, if there is one. Their origin may set the time of its start.
let into (entry: Entry option) (blueprint: Blueprint) : Blueprint =
    entry
    |> Option.filter (fun _ -> blueprint.Body.IsMatrices)
    |> Option.bind (read blueprint)
    |> Option.defaultValue blueprint
