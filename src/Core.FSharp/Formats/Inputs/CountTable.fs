/// A table with a time and a total on each line.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CountTable

open System

[<Literal>]
let private MostCounts = 100_000

[<Literal>]
let private DaysInYear = 365.2425

let private total (faults: Faults) (table: PlainTable) (column: int) (row: SheetRow) : float =
    let value = PlainTable.number faults table row column
    let refuse (cause: string) (remedy: string) =
        faults.Unknown(PlainTable.placeOf table row column, cause, remedy)
    if value < 0.0 then
        refuse ("The count " + Show.number value + " is negative.") "Write NA where there was no count."
    elif value = 0.0 then
        refuse
            "The count is 0, and this method takes its log."
            "Write NA where there was no count. For true zeros, give the table as the `observations` of a model, with the law poisson."
    elif value < 1e-100 || value > 1e100 then
        refuse ("The count " + Show.number value + " is outside the limits of 1e-100 and 1e100.") "Use another unit."
    else
        value

/// The times of the rows, and their unit where that shows. Dates become years.
let private times
    (faults: Faults)
    (table: PlainTable)
    (column: int)
    (rows: SheetRow[])
    : (float[] * string option) option =
    let texts = rows |> Array.map (fun row -> row.At column)
    let heading = CellRoles.firstWord table.Headings[column]
    match CensusTimes.instants table.Marks texts with
    | Error(index, cause) ->
        faults.Add(
            PlainTable.placeOf table rows[index] column,
            cause,
            "Give each count a year, a number or a date such as 2020-05-31."
        )
        None
    | Ok days when Array.exists Dates.isDateLike texts || Array.forall Dates.isPacked texts ->
        Some(days |> Array.map (fun day -> day / DaysInYear), Some "year")
    | Ok numbers ->
        let named =
            [ "year"; "month"; "week"; "day"; "hour"; "generation" ]
            |> List.tryFind (fun name -> heading.TrimEnd 's' = name)
        Some(numbers, named |> Option.orElse (if Array.forall CellRoles.isYear texts then Some "year" else None))

let private ofRows
    (faults: Faults)
    (table: PlainTable)
    (time: int)
    (count: int)
    (rows: SheetRow[])
    : CountSeries option =
    let totals = Array.map (total faults table count) rows
    times faults table time rows
    |> Option.map (fun (instants, unit) ->
        let order = Array.init rows.Length id |> Array.sortBy (fun index -> instants[index], index)
        for first, next in Array.pairwise order do
            if instants[first] = instants[next] then
                faults.Add(
                    PlainTable.placeOf table rows[next] time,
                    "The time "
                    + Say.quoted (rows[next].At time)
                    + " is also on line "
                    + string<int> rows[first].Number
                    + ".",
                    "Give one total for each time: add up the sites, or fit each on its own."
                )
        {
            Place = table.Place
            Labels = order |> Array.map (fun index -> rows[index].At time)
            Times = Array.map (Array.get instants) order
            Totals = Array.map (Array.get totals) order
            Unit = unit
        })

let private ofTable (faults: Faults) (table: PlainTable) (time: int, count: int) : CountSeries option =
    let rows = PlainTable.rows faults table |> Seq.truncate (MostCounts + 1) |> Seq.toArray
    let missing, counted = rows |> Array.partition (fun row -> CellText.isGap (row.At count))
    if missing.Length > 0 then
        let lines = Say.list (missing |> Seq.map (fun row -> string<int> row.Number))
        faults.Note("counts-missing", "These lines have no count, so a longer interval spans them: " + lines + ".")
    if time = count then
        faults.Add("`Total`", "It names the column of the time.", "Name the column of the counts.")
        None
    elif rows.Length > MostCounts then
        faults.Add(table.Place, "The table is over the limit of 100,000 counts.", "Keep fewer of its times.")
        None
    elif counted.Length = 0 then
        faults.Add(
            table.Place,
            "The column " + Say.quoted table.Headings[count] + " has no counts.",
            "Name another with `Total`."
        )
        None
    else
        ofRows faults table time count counted

/// The counts in the order of time. Lines without a count are passed over, with a note.
let read
    (faults: Faults)
    (time: Word, total: Word)
    (sheet: Word option)
    (name: string)
    (stream: IO.Stream)
    : CountSeries option =
    faults.Take(PlainTable.ofStream [ time.Text; total.Text ] sheet name stream)
    |> Option.bind (fun table ->
        (PlainTable.column faults table time, PlainTable.column faults table total)
        ||> Option.map2 (fun first second -> first, second)
        |> Option.bind (ofTable faults table))
