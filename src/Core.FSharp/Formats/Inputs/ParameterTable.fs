namespace PopFun.Core

open System

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ParameterColumn = {
    Heading: string
    /// NaN stands for a cell that is no number.
    Values: float[]
    /// The first such cell. It is a fault only if the column is a parameter's.
    Flaw: Problem option
    /// The cells that their values do not give back, such as names and 007, by row.
    Texts: Collections.Generic.IReadOnlyDictionary<int, string>
}

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ParameterContent = {
    Place: string
    Count: int
    Columns: ParameterColumn[]
    /// The rows that are labelled as statistics, such as mean or 97.5%, with their labels.
    Statistics: (int * string)[]
    /// Why it is no sample, where most rows of a file are such.
    Summary: Problem option
    Notes: Warning list
}

/// Values of parameters, a set on each row: draws from a posterior, or the points of a sweep.
[<Sealed>]
type ParameterTable internal (content: ParameterContent) =
    member internal _.Content: ParameterContent = content
    member internal _.Place: string = content.Place

    /// The names of the columns.
    member _.Columns: string list = [ for column in content.Columns -> column.Heading ]

    /// The number of rows, without a sampler's warm-up.
    member _.Count: int = content.Count

/// Makes tables of parameters. A column that is no parameter of the model is kept by a sweep, and passed over in draws.
[<RequireQualifiedAccess>]
module ParameterTable =
    [<Literal>]
    let private MostRows = 10_000_000

    let private noRows (place: string) : Problem =
        Problem.at
            place
            "The table has no rows."
            "Put the parameters' names on the first line, and a set of values on each line below."

    /// A row of values for each set, in the order of the names.
    let ofRows (names: string list) (rows: float list list) : Result<ParameterTable, Problem list> =
        let place, cells = "the table", rows |> List.map Array.ofList |> Array.ofList
        match
            cells
            |> Array.tryFindIndex (fun row -> row.Length <> names.Length || not (Array.forall Double.IsFinite row))
        with
        | _ when rows.IsEmpty -> Error [ noRows place ]
        | Some row ->
            Problem.fail
                (place + ", row " + string<int>(row + 1))
                "The row does not fit the names."
                "Give one finite number for each name."
        | None ->
            let column (name: string) (values: float[]) : ParameterColumn = {
                Heading = name
                Values = values
                Flaw = None
                Texts = readOnlyDict []
            }
            Ok(
                ParameterTable {
                    Place = place
                    Count = cells.Length
                    Columns = Array.map2 column (Array.ofList names) (Array.transpose cells)
                    Statistics = [||]
                    Summary = None
                    Notes = []
                }
            )

    let internal summary (place: string) (labels: string seq) : Problem =
        Problem.at
            place
            ("This is a summary of draws (" + Say.list labels + "), and not the draws themselves.")
            "Save the draws, one on each line. Or give each parameter a law with its mean and sd under `uncertain`."

    let private without (rows: int[]) (content: ParameterContent) : ParameterContent =
        let isDropped = Collections.Generic.HashSet(rows).Contains
        let kept = Array.init content.Count id |> Array.filter (isDropped >> not)
        if rows.Length = 0 then
            content
        else
            {
                content with
                    Count = kept.Length
                    Columns =
                        content.Columns
                        |> Array.map (fun column -> {
                            column with
                                Values = Array.map (Array.get column.Values) kept
                                Texts =
                                    readOnlyDict [
                                        for KeyValue(row, text) in column.Texts do
                                            if not (isDropped row) then
                                                Array.BinarySearch(kept, row), text
                                    ]
                        })
                    Statistics = [|
                        for row, label in content.Statistics do
                            if not (isDropped row) then
                                Array.BinarySearch(kept, row), label
                    |]
            }

    let private noDraws (place: string) (labels: string seq) : Warning = {
        Code = "cells-ignored"
        Message = "These rows of " + place + " sum up the others, and were passed over: " + Say.list labels + "."
    }

    let private warmupDropped (place: string) (count: int) : Warning = {
        Code = "warmup-dropped"
        Message = "The warm-up that was saved in " + place + " is left out: " + Say.counted count "row" + "."
    }

    let private flawOf (table: PlainTable) (row: SheetRow) (column: int) : Problem =
        let faults = Faults()
        PlainTable.number faults table row column |> ignore
        List.tryHead faults.Problems
        |> Option.defaultValue (
            Problem.at (PlainTable.placeOf table row column) "The value is not finite." "Remove the line."
        )

    /// The numbers of some rows. A row's label is in its first cell, or in its second after a number of the row.
    let private numbersOf (faults: Faults) (table: PlainTable) (rows: SheetRow seq) : ParameterContent =
        let width, count = table.Headings.Length, ref 0
        let values, flaws = Array.init width (fun _ -> ResizeArray<float>()), Array.create<Problem option> width None
        let statistics, texts =
            ResizeArray<int * string>(), Array.init width (fun _ -> Collections.Generic.Dictionary<int, string>())
        let isCode (cell: string) =
            cell.Length > 1 && (cell[0] = '0' || cell.Length > 15) && String.forall Char.IsAsciiDigit cell
        let keepText (row: SheetRow) (column: int) = texts[column].Add(count.Value - 1, row.At column)
        let fits (_: SheetRow) =
            faults.Within(table.Place, count.Value + 1, MostRows, "row")
            && faults.Reserve(table.Place, int64 width)
        // A percentage is a quantile's label under no heading or beside other labels, and elsewhere a value.
        let labelOf (row: SheetRow) (column: int) =
            let cell = row.At column
            if cell.EndsWith '%' then
                let isAmongLabels =
                    column < width
                    && (table.Headings[column] = ""
                        || table.Sample |> Array.exists (fun other -> CellText.isText (other.At column)))
                if isAmongLabels then Some cell else None
            else
                Some cell |> Option.filter CellText.isText
        for row in Seq.takeWhile fits rows do
            let statistic = List.tryPick (labelOf row) [ 0; 1 ] |> Option.filter SamplerOutput.isStatistic
            statistic |> Option.iter (fun own -> statistics.Add((count.Value, own)))
            count.Value <- count.Value + 1
            for column in 0 .. width - 1 do
                match (if flaws[column].IsSome then Ok nan else CellText.number table.Marks (row.At column)) with
                | Ok value when Double.IsFinite value ->
                    values[column].Add value
                    if isCode (row.At column) then
                        keepText row column
                | _ ->
                    keepText row column
                    values[column].Add nan
                    if flaws[column].IsNone && statistic.IsNone then
                        flaws[column] <- Some(flawOf table row column)
        let column (index: int) : ParameterColumn = {
            Heading = SamplerOutput.variable table.Headings[index]
            Values = values[index].ToArray()
            Flaw = flaws[index]
            Texts = texts[index]
        }
        {
            Place = table.Place
            Count = count.Value
            Columns = Array.init width column
            Statistics = statistics.ToArray()
            Summary =
                if 2 * statistics.Count > count.Value then
                    Some(summary table.Place (Seq.map snd statistics))
                else
                    None
            Notes = faults.Notes
        }

    /// `isWarmup` tells the lines that the file's comments show to be warm-up.
    let private ofPlain (isWarmup: int -> bool) (table: PlainTable) : Result<ParameterTable, Problem list> =
        let faults, marked = Faults(), ref 0
        let tests = [
            for column, heading in Array.indexed table.Headings do
                for test in Option.toList (SamplerOutput.marksWarmup heading) ->
                    fun (row: SheetRow) -> test (row.At column)
        ]
        let isKept (row: SheetRow) =
            let isMarked = isWarmup row.Number || tests |> List.exists (fun test -> test row)
            marked.Value <- marked.Value + (if isMarked then 1 else 0)
            not isMarked
        // Stan writes its mass matrix as comments that hold only numbers.
        let isStan = Array.contains "lp__" table.Headings
        let lines = table.Lines |> Seq.filter (fun row -> not (isStan && (row.At 0).StartsWith '#'))
        let read = PlainTable.rows faults { table with Lines = lines } |> Seq.filter isKept |> numbersOf faults table
        let adapting =
            match read.Columns |> Array.tryFind (fun column -> column.Heading = "stepsize__") with
            | Some sizes when marked.Value = 0 -> SamplerOutput.adapting sizes.Values
            | _ -> [||]
        let warmup = marked.Value + adapting.Length
        if read.Count = 0 && faults.Count = 0 then
            faults.Add(
                if warmup = 0 then
                    noRows table.Place
                else
                    Problem.at table.Place "The table holds only warm-up." "Let the sampler finish, and save its draws."
            )
        let notes = if warmup > 0 then warmupDropped table.Place warmup :: read.Notes else read.Notes
        faults.Result(Some(ParameterTable { without adapting read with Notes = notes }))

    /// Reads delimited text or a workbook, which messages call `name`. A sampler's warm-up and a row of totals are left out.
    let read (name: string) (stream: IO.Stream) : Result<ParameterTable, Problem list> =
        let opening = Decoding.opening stream
        let text = Decoding.openingText name opening |> Result.defaultValue ""
        match SamplerOutput.coda name text with
        | Some problem -> Error [ problem ]
        | None when SamplerOutput.mayHoldWarmup text ->
            let bytes = Decoding.whole opening stream
            Decoding.checkSize name bytes.LongLength
            |> Result.bind (fun () -> PlainTable.ofBytes [] None name bytes)
            |> Result.bind (
                ofPlain (SamplerOutput.warmupLines (new IO.StreamReader(new IO.MemoryStream(bytes)))).Contains
            )
        | None -> PlainTable.ofOpened [] None name opening stream |> Result.bind (ofPlain (fun _ -> false))

    /// One column of several tables. `nth` tells it from others of the same heading.
    let private joined (parts: ParameterContent list) (heading: string, nth: int) : ParameterColumn =
        let ofPart (part: ParameterContent) : ParameterColumn =
            part.Columns
            |> Array.filter (fun column -> column.Heading = heading)
            |> Array.tryItem nth
            |> Option.defaultWith (fun () -> {
                Heading = heading
                Values = Array.create part.Count nan
                Flaw =
                    Problem.at
                        part.Place
                        ("It has no column " + Say.quoted heading + ", which another of the tables has.")
                        "Several tables are chains of one posterior. Give each the same columns, or put different parameters side by side in one table."
                    |> Some
                Texts = readOnlyDict []
            })
        let columns = List.map ofPart parts
        {
            Heading = heading
            Values = columns |> List.map _.Values |> Array.concat
            Flaw = columns |> List.tryPick _.Flaw
            Texts =
                readOnlyDict [
                    for start, column in Seq.zip (parts |> List.scan (fun start part -> start + part.Count) 0) columns do
                        for KeyValue(row, text) in column.Texts -> start + row, text
                ]
        }

    /// The rows of several tables, one after another, such as the chains of a posterior. Columns are matched by name.
    let concat (tables: ParameterTable list) : Result<ParameterTable, Problem list> =
        let parts = tables |> List.map _.Content
        let keys (part: ParameterContent) = [
            for heading, count in part.Columns |> Array.countBy _.Heading do
                for nth in 0 .. count - 1 -> heading, nth
        ]
        match tables with
        | [] -> Error [ noRows "the table" ]
        | [ only ] -> Ok only
        | _ ->
            let faults, place = Faults(), Say.list (parts |> List.map _.Place)
            let starts = parts |> List.scan (fun start part -> start + part.Count) 0
            faults.Within(place, List.last starts, MostRows, "row") |> ignore
            faults.Result(Some())
            |> Result.map (fun () ->
                ParameterTable {
                    Place = place
                    Count = List.last starts
                    Columns = List.collect keys parts |> List.distinct |> List.map (joined parts) |> Array.ofList
                    Statistics = [|
                        for start, part in Seq.zip starts parts do
                            for row, label in part.Statistics -> start + row, label
                    |]
                    Summary = parts |> List.tryPick _.Summary
                    Notes = parts |> List.collect _.Notes
                })

    /// The table without the rows that sum up the others. One that holds little else is refused.
    let internal asSample (table: ParameterTable) : Result<ParameterTable, Problem list> =
        let content = table.Content
        match content.Summary, Array.unzip content.Statistics with
        | Some problem, _ -> Error [ problem ]
        | None, ([||], _) -> Ok table
        | None, (rows, labels) ->
            Ok(ParameterTable { without rows content with Notes = content.Notes @ [ noDraws content.Place labels ] })
