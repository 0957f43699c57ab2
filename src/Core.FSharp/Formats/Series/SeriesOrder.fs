/// Puts the lines of a series in the order of time, and notices several sites or years where there should be one.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeriesOrder

open System

let private isCalled (unit: string) (block: SeriesBlock.Block) (column: int) : bool =
    Dates.unitOf (CellRoles.bare (block.Header.At column)) = Some unit

/// The column that best parts the lines into series in which no time comes twice, such as that of a station.
let private partingColumn
    (block: SeriesBlock.Block)
    (candidates: int list)
    (lines: (SheetRow * float)[])
    : (int * string[]) option =
    let levels (column: int) =
        lines |> Array.map (fun (row, _) -> row.At column) |> Array.distinct
    let parts (column: int) =
        (lines |> Array.distinctBy (fun (row, time) -> row.At column, time)).Length = lines.Length
    candidates
    |> List.map (fun column -> column, levels column)
    |> List.filter (fun (column, own) -> block.Header.At column <> "" && own.Length > 1 && own.Length < lines.Length)
    |> List.sortBy (fun (column, own) -> own.Length, List.contains column block.Data)
    |> List.tryFind (fst >> parts)

/// The indices `present` of a block's rows, by rising time. Dates may come in any order. Numbers rise or fall, and may
/// begin again once, as months do from July to June.
let rising
    (faults: Faults)
    (sheet: Sheet)
    (block: SeriesBlock.Block)
    (times: int list, values: int)
    (clock: SeriesTimes.Clock)
    (present: int[])
    : int[] option =
    let at (index: int) = clock.Instants[index]
    let sorted = present |> Array.sortBy (fun index -> at index, index)
    let steps = Array.pairwise (Array.append present [| present[0] |])
    let falls = steps |> Array.filter (fun (earlier, later) -> at later < at earlier)
    let stamp (index: int) = Say.quoted (SeriesTimes.stamp times block.Body[index])
    let refuse (index: int) (cause: string) =
        let candidates = List.except (values :: times) [ 0 .. SeriesBlock.width block - 1 ]
        let remedy =
            match partingColumn block candidates (present |> Array.map (fun line -> block.Body[line], at line)) with
            | Some(column, _) when isCalled "year" block column ->
                "The file has several years. Write `time: ["
                + String.Join(", ", List.map block.Header.At (column :: times))
                + "]`, and draw them with `switching: independent-periods`; or pick one with `where`."
            | Some(column, levels) ->
                "The column "
                + SeriesBlock.title block column
                + " tells the lines apart ("
                + Say.list (Seq.map Say.quoted levels)
                + "). Pick one with `where: {"
                + block.Header.At column
                + ": "
                + levels[0]
                + "}`."
            | None -> "Give each time one line, in order."
        faults.Add(Sheet.placeOf sheet block.Body[index].Number times.Head, cause, remedy)
        None
    match Array.pairwise sorted |> Array.tryFind (fun (first, second) -> at first = at second) with
    | Some(first, second) ->
        refuse second ("The time " + stamp second + " is already on line " + string<int> block.Body[first].Number + ".")
    | None when clock.Year.IsNone && falls.Length > 1 && falls.Length < steps.Length - 1 ->
        let earlier, later = falls[0]
        refuse later ("The time " + stamp later + " follows " + stamp earlier + ".")
    | None -> Some sorted

/// The month of each row, where a column names or numbers them.
let private monthsIn (block: SeriesBlock.Block) (column: int) : int[] option =
    let month (cell: string) =
        Dates.monthOf cell
        |> Option.orElse (
            Selector.position cell
            |> Option.map ((+) 1)
            |> Option.filter (fun _ -> isCalled "month" block column)
        )
    let cells = SeriesBlock.cellsOf block column
    if Array.forall (month >> Option.isSome) cells then
        Some(Array.choose month cells)
    else
        None

/// How many years the rows span, as a column of dates, months or years shows.
let private yearsIn (block: SeriesBlock.Block) (column: int) : float option =
    let cells = SeriesBlock.cellsOf block column
    match monthsIn block column with
    | Some months ->
        let changes = Array.pairwise months |> Array.filter (fun (earlier, later) -> earlier <> later)
        Some(float (changes.Length + 1) / float (Array.distinct months).Length)
    | None when SeriesBlock.holdsDates block column && cells.Length > 1 ->
        Result.toOption (Dates.column cells)
        |> Option.map (fun dates ->
            (Array.max dates - Array.min dates).TotalDays / 365.25 * float cells.Length
            / float (cells.Length - 1))
    | None when isCalled "year" block column ->
        let years = (Array.distinct cells).Length
        // One year from July to June has parts of two.
        Some(
            if years = 2 && List.contains cells.Length [ 12; 52; 53; 365; 366 ] then
                1.0
            else
                float years
        )
    | None -> None

/// The rows of a series without times, the earliest month first, and what their other columns show of their years.
let untimed
    (faults: Faults)
    (sheet: Sheet)
    (choice: SeriesColumns.Choice)
    (block: SeriesBlock.Block)
    (values: int)
    : SheetRow[] * SeriesOrigin =
    let months = block.Label |> Option.filter (fun _ -> choice.Time.IsEmpty) |> Option.bind (monthsIn block)
    let steps =
        defaultArg months [||]
        |> Array.pairwise
        |> Array.map (fun (earlier, later) -> (later - earlier + 12) % 12)
    if not (Array.contains 0 steps) then
        for uneven in Option.toList (steps |> Array.tryFindIndex (fun step -> step <> steps[0])) do
            let label (index: int) = Say.quoted (block.Body[index].At block.Label.Value)
            faults.Refuse(
                Sheet.placeOf sheet block.Body[uneven + 1].Number block.Label.Value,
                "The months are not evenly spaced: " + label (uneven + 1) + " follows " + label uneven + ".",
                "Name their column with `time`, or write `time: none` to space the values evenly all the same."
            )
    let isNewestFirst = steps.Length > 1 && steps |> Array.forall (fun step -> step > 6)
    let spans =
        List.except [ values ] [ 0 .. SeriesBlock.width block - 1 ]
        |> List.sortBy (isCalled "year" block)
        |> List.tryPick (fun column -> yearsIn block column |> Option.map (fun years -> column, years))
    let origin =
        match spans with
        | Some(column, years) ->
            let perYear = Option.bind Dates.unitOf choice.Unit |> Option.map Dates.perYear
            SeriesOrigin.Untimed(sheet.Place + ", column " + Sheet.letters column, years, perYear)
        | None -> SeriesOrigin.Plain
    (if isNewestFirst then Array.rev block.Body else block.Body), origin
