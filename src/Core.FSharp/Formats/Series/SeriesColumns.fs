/// Tells the columns of a series' times from that of its values.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeriesColumns

open System

/// What a model file says of its series.
type Choice = {
    Column: Word option
    /// A column, the columns of the parts of a date, or `none` for values that are evenly spaced.
    Time: Word list
    /// Headings, each with the texts or numbers of the lines to keep.
    Where: (Word * string list) list
    /// The codes that stand for a missing value, where they are named.
    Codes: string list option
    /// The model's unit of time, in which dates count.
    Unit: string option
    /// Whether each value is a point on a line, and not the level of a step.
    Interpolates: bool
}

/// Columns called year, month and day, or the like, which together make a date.
let private partsOfDate (headings: string[]) : int list =
    let called (names: string list) =
        headings |> Array.tryFindIndex (fun heading -> List.contains (CellRoles.bare heading) names)
    let found =
        match
            called [ "year"; "yr" ],
            called [ "month"; "mo" ],
            called [ "week"; "wk" ],
            called [ "day"; "dy" ],
            called [ "yday"; "doy" ]
        with
        | Some year, _, _, _, Some day -> [ year; day ]
        | year, Some month, _, Some day, _ -> Option.toList year @ [ month; day ]
        | Some year, _, Some part, None, _
        | Some year, Some part, _, _, _
        | Some year, None, None, Some part, _ -> [ year; part ]
        | _ -> []
    if found.IsEmpty then [] else found @ Option.toList (called [ "hour"; "hr" ])

/// The columns of times and of values. Where nothing tells them apart, it asks.
let roles (faults: Faults) (sheet: Sheet) (choice: Choice) (block: SeriesBlock.Block) : (int list * int) option =
    let refuse (cause: string) (remedy: string) =
        faults.Add(sheet.Place, cause, remedy)
        None
    let headings, title = Array.init (SeriesBlock.width block) block.Header.At, SeriesBlock.title block
    let find (word: Word) =
        Names.labelFinder headings word.Text
        |> Option.orElseWith (fun () -> Selector.single faults "column" headings word)
    let isUnnamed (column: int) =
        block.Header.Number > 0
        && List.contains (CellRoles.bare headings[column]) [ ""; "unnamed0"; "index" ]
        && not (SeriesBlock.holdsDates block column)
    let isRowNumbers (column: int) =
        column = block.Data.Head
        && block.Data.Length > 1
        && isUnnamed column
        && (block.Data.Length > 2 || CellRoles.counts (SeriesBlock.cellsOf block column))
    let isTimes (column: int) =
        SeriesBlock.holdsDates block column || SeriesBlock.isTimeName headings[column]
    let rises (column: int) =
        SeriesBlock.cellsOf block column
        |> Array.choose (fun cell -> ValueOption.toOption (ExprText.plainNumber (cell.AsSpan())))
        |> Array.pairwise
        |> Array.forall (fun (earlier, later) -> later > earlier)
    let ask = "Name the column of times with `time`, or write `time: none` for evenly spaced values."
    let unnamedTimes (times: int) (values: int) =
        match Dates.unitOf (CellRoles.firstWord headings[times]), Option.bind Dates.unitOf choice.Unit with
        | _ when SeriesBlock.holdsDates block times -> Some([ times ], values)
        | _ when isUnnamed times ->
            refuse
                "Its first column has no heading, and may hold times or the numbers of rows."
                (ask + " `time: 1` is the first.")
        | Some own, Some unit when own <> unit && own <> "month" && own <> "week" ->
            refuse
                ("The column "
                 + title times
                 + " seems to count in "
                 + own
                 + "s, and the model counts in "
                 + unit
                 + "s.")
                ask
        | _ -> Some([ times ], values)
    let before = faults.Count
    let isEven =
        List.map (fun (word: Word) -> word.Text) choice.Time = [ "none" ]
        && not (Array.contains "none" headings)
    let values = Option.bind find choice.Column
    let times =
        if isEven then
            []
        elif not choice.Time.IsEmpty then
            List.choose find choice.Time
        elif List.exists (SeriesBlock.holdsDates block) block.Data then
            []
        else
            partsOfDate (headings |> Array.mapi (fun column heading -> if Some column = values then "" else heading))
    let isSettled = isEven || not times.IsEmpty
    let taken = times @ Option.toList values @ List.choose (fst >> find) choice.Where
    let others = block.Data |> List.filter (fun column -> not (List.contains column taken || isRowNumbers column))
    let dated = List.filter (SeriesBlock.holdsDates block) others
    match values, others with
    | _ when faults.Count > before -> None
    | Some column, _ when isSettled -> Some(times, column)
    | Some column, _ ->
        match if dated.IsEmpty then List.filter isTimes others else dated with
        | [ only ] -> unnamedTimes only column
        | [] when not (others |> List.exists (fun other -> other < column && rises other)) -> Some([], column)
        | _ -> refuse "It is not plain which column holds the times." ask
    | None, [ only ] when dated.IsEmpty -> Some(times, only)
    | None, [ first; second ] when dated.Length < 2 && (not isSettled || isEven && isTimes first) ->
        let isTurned = dated = [ second ] || isTimes second && not (isTimes first) && rises second && not (rises first)
        if isEven then Some([], second)
        elif isTurned then unnamedTimes second first
        else unnamedTimes first second
    | None, _ when others.Length = dated.Length ->
        refuse "It holds no column of values." "Put a number beside each time."
    | None, _ ->
        refuse
            ("It has "
             + Say.counted others.Length "column"
             + " of numbers: "
             + Say.list (List.map title others)
             + ".")
            "Name that of the values with `column`, and that of any times with `time`."
