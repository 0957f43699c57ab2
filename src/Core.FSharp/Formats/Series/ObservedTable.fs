namespace PopFun.Core

open System

/// The times of some lines as they were written.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ObservedTimes =
    /// With the unit that their heading names, if it names one.
    | Numbers of times: float[] * unit: string option
    /// In the model's unit, from the 1st of January of a year.
    | Dates of instants: float[] * year: int

/// Lines of observations in the order in which they were written.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ObservedTable = {
    Times: ObservedTimes
    /// The time of a line as it was written.
    StampOf: int -> string
    /// By column and line, with NaN for a gap.
    Values: float[][]
    PlaceOf: int -> string
}

/// Reads the times and some columns of observations from a sheet, among its titles, units and totals.
[<RequireQualifiedAccess>]
module internal ObservedSheet =
    let private timesOf
        (faults: Faults)
        (sheet: Sheet)
        (choice: SeriesColumns.Choice)
        (block: SeriesBlock.Block)
        (columns: int list)
        : ObservedTimes option =
        let cells = block.Body |> Array.map (SeriesTimes.stamp columns)
        let placeOf (line: int) = Sheet.placeOf sheet block.Body[line].Number columns.Head
        let refuse (place: string) (cause: string) (remedy: string) =
            faults.Add(place, cause, remedy)
            None
        let isDated = SeriesBlock.holdsDates block columns.Head
        match Option.bind Dates.unitOf choice.Unit, Array.tryFindIndex CellText.isGap cells with
        | _, Some line ->
            refuse (placeOf line) "The line has an observation, but no time." "Give its time, or remove the line."
        | _ when not isDated && columns.Length = 1 ->
            let parse, unit =
                MatrixCells.numbers faults sheet cells,
                Dates.unitOf (CellRoles.firstWord (block.Header.At columns.Head))
            Some(ObservedTimes.Numbers(cells |> Array.mapi (fun line -> parse (fun () -> placeOf line)), unit))
        | None, _ ->
            refuse
                sheet.Place
                "Its times are dates, which count in the model's `unit`."
                "Set `unit` to day, week, month or year."
        | Some unit, _ when isDated ->
            match Dates.column cells with
            | Ok dates -> Some(ObservedTimes.Dates(Array.map (Dates.since dates[0].Year unit) dates, dates[0].Year))
            | Error(line, cause) -> refuse (placeOf line) cause "Write dates with the year first, as in 2023-06-15."
        | Some _, _ ->
            SeriesTimes.read faults sheet choice block columns
            |> Option.map (fun clock -> ObservedTimes.Dates(clock.Instants, clock.Year.Value))

    /// Only a normal law takes a negative value, so only there can a code such as -999 pass for one.
    let private checkCodes (faults: Faults) (placeOf: int -> string) (values: float[]) : unit =
        let isUsual (value: float) =
            Array.contains -value [| 99.0; 99.9; 999.0; 999.9; 9999.0; 99999.0 |]
        let others = values |> Array.filter (fun value -> Double.IsFinite value && not (isUsual value))
        let least = Array.fold min 0.0 others
        for line in values |> Array.tryFindIndex (fun value -> isUsual value && value < 3.0 * least) |> Option.toList do
            let code = Show.number values[line]
            faults.Add(
                placeOf line,
                "The value " + code + " lies far from all others, and looks like a code for a missing value.",
                "Leave it out with `missing: [" + code + "]`, or write `missing: []` if it was measured."
            )

    let private valuesOf
        (faults: Faults)
        (sheet: Sheet)
        (codes: string list option)
        (rows: SheetRow[])
        (law: ObservedLaw, column: int)
        : float[] =
        let marks = CellText.marks sheet (rows |> Seq.map (fun row -> row.At column))
        let isCode, placeOf =
            SeriesBlock.isAmong marks (defaultArg codes []),
            fun (line: int) -> Sheet.placeOf sheet rows[line].Number column
        let valueOf (line: int) =
            match rows[line].At column with
            | cell when CellText.isGap cell || isCode cell || faults.Count > InputLimit.Problems -> nan
            | cell ->
                match CellText.number marks cell with
                | Ok value ->
                    ObservationRules.valueFault law value
                    |> Option.fold (fun _ (cause, remedy) -> faults.Unknown(placeOf line, cause, remedy)) value
                | Error(cause, remedy) ->
                    faults.Unknown(placeOf line, cause, remedy + " A code for a missing value goes under `missing`.")
        let values = Vec.init rows.Length valueOf
        if law.IsNormal && codes.IsNone then
            checkCodes faults placeOf values
        values

    /// A line with more cells than headings was parted in the wrong places, as by the comma of 1,200.
    let private checkWidths (faults: Faults) (sheet: Sheet) (block: SeriesBlock.Block) : unit =
        let width = block.Header.Cells.Length
        let isSplit (row: SheetRow) = row.At width <> "" && Char.IsAsciiDigit (row.At width).[0]
        if sheet.Name.IsNone && block.Header.Number > 0 then
            for row in Option.toList (Array.tryFind isSplit block.Body) do
                faults.Add(
                    sheet.File + ", line " + string<int> row.Number,
                    "The line has more cells than there are columns.",
                    "Give each column a heading and one cell, and write numbers without a mark for thousands."
                )

    let private ofBlock
        (faults: Faults)
        (sheet: Sheet)
        (choice: SeriesColumns.Choice)
        (wanted: (Word * ObservedLaw) list)
        (whole: SeriesBlock.Block)
        : ObservedTable option =
        let headings, before = Array.init (SeriesBlock.width whole) whole.Header.At, faults.Count
        let find (word: Word) =
            Names.labelFinder headings word.Text
            |> Option.orElseWith (fun () -> Selector.single faults "column" headings word)
        let times = List.choose find choice.Time
        let columns = wanted |> List.choose (fun (word, law) -> find word |> Option.map (fun column -> law, column))
        let isData (row: SheetRow) =
            let stamp = row.At times.Head
            let isEmpty = columns |> List.forall (snd >> row.At >> CellText.isGap)
            CellText.isValue stamp
            || Dates.isDateLike stamp
            || not (isEmpty || Array.exists CellRoles.isTotalName row.Cells)
        if faults.Count > before then
            None
        else
            let block = { whole with Body = Array.filter isData whole.Body }
            checkWidths faults sheet block
            let values = columns |> List.map (valuesOf faults sheet choice.Codes block.Body) |> Array.ofList
            timesOf faults sheet choice block times
            |> Option.map (fun found -> {
                Times = found
                StampOf = fun line -> SeriesTimes.stamp times block.Body[line]
                Values = values
                PlaceOf =
                    let numbers, name =
                        block.Body |> Array.map _.Number,
                        sheet.Place + (if sheet.Name.IsSome then ", row " else ", line ")
                    fun line -> name + string<int> numbers[line]
            })

    /// `wanted` are the headings of the values, each with its law.
    let read
        (faults: Faults)
        (choice: SeriesColumns.Choice)
        (wanted: (Word * ObservedLaw) list)
        (written: Sheet)
        : ObservedTable option =
        let named = List.map fst wanted @ choice.Time |> List.map _.Text |> List.filter CellText.isText
        let narrow (sheet: Sheet option) (condition: Word * string list) =
            sheet |> Option.bind (fun whole -> SeriesBlock.where faults whole condition)
        List.fold narrow (Some(SeriesBlock.aligned written)) choice.Where
        |> Option.bind (fun sheet ->
            let block = SeriesBlock.find named sheet.Rows
            if block.IsNone then
                faults.Add(
                    sheet.Place,
                    "It holds no numbers.",
                    "Observations are a column of times, and columns of counts."
                )
            Option.bind (ofBlock faults sheet choice wanted) block)
