/// Reads a series from a sheet: a column of values, with times or dates if it has them; or one row of values.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeriesReader

open System

let private isSummary (label: string) : bool =
    List.contains (CellRoles.firstWord label) [
        "mean"
        "average"
        "avg"
        "median"
        "sd"
        "se"
        "n"
        "min"
        "max"
        "minimum"
        "maximum"
        "annual"
        "source"
    ]

/// The rows without the totals and summaries at their end, which are returned apart unless they add up.
let private withoutSummaries
    (marks: Marks)
    (block: SeriesBlock.Block)
    (times: int option)
    (values: int)
    : SheetRow[] * SheetRow[] =
    let labelOf (row: SheetRow) =
        row.At(
            times
            |> Option.filter (fun column -> row.At column <> "")
            |> Option.orElse block.Label
            |> Option.defaultValue 0
        )
    let labels = Array.map labelOf block.Body
    let isMonths = SeriesBlock.isMonthly (Array.filter ((<>) "") labels)
    let isExtra (index: int) =
        let label = labels[index]
        block.Body[index].IsBlank
        || CellText.isText label
           && not (Dates.isDateLike label)
           && (isSummary label && label.Length > 1
               || CellRoles.isTotalName label
               || (times.IsSome || isMonths && (Dates.monthOf label).IsNone)
                  && index > 0
                  && (block.Body[index - 1].IsBlank || isSummary label))
    let count =
        1
        + ([| 0 .. labels.Length - 1 |]
           |> Array.tryFindIndexBack (isExtra >> not)
           |> Option.defaultValue (labels.Length - 1))
    // Among other names, such as those of seasons, a Sum that is no total is a value.
    let addsUp (rows: SheetRow[]) (total: SheetRow) =
        CellRoles.addsUp marks (rows |> Array.map (fun other -> other.At values)) (total.At values)
    let isSummed (index: int) =
        index + 1 < labels.Length
        && CellRoles.isTotalName labels[index + 1]
        && addsUp block.Body[..index] block.Body[index + 1]
    let sort (kept: SheetRow[], apart: SheetRow list) (index: int) =
        let row = block.Body[index]
        if not (CellRoles.isTotalName labels[index]) then kept, row :: apart
        elif addsUp kept row && not (isSummed index) then kept, apart
        elif times.IsNone && not isMonths then Array.append kept [| row |], apart
        else kept, row :: apart
    let kept, apart = List.fold sort (block.Body[.. count - 1], []) [ count .. labels.Length - 1 ]
    kept, Array.ofList apart

/// Refuses a row with a cell too many, where that shows that its cells were parted in the wrong places.
let private checkWidths (faults: Faults) (sheet: Sheet) (block: SeriesBlock.Block) (values: int) : unit =
    let isSplit (row: SheetRow) =
        sheet.Separator = ','
        && block.Header.At(values + 1) = ""
        && row.At(values + 1) <> ""
        && Char.IsAsciiDigit (row.At(values + 1)).[0]
        && not (List.contains (values + 1) block.Data)
    let isNumbered =
        sheet.Separator = ' '
        && block.Header.Number > 0
        && CellRoles.counts (Array.truncate 3 (SeriesBlock.cellsOf block 0))
    for row in
        block.Body
        |> Array.tryFind (fun row ->
            isSplit row
            || isNumbered && row.Cells.Length > block.Header.Cells.Length && CellText.isValue (row.At 0))
        |> Option.toList do
        faults.Add(
            sheet.File + ", line " + string<int> row.Number,
            "The line has more cells than there are columns.",
            "Give each column a heading and one cell. A decimal comma needs another separator, such as ;."
        )

/// Refuses a number such as -999, where it lies so far from the others that it plainly stands for a missing value.
let private checkCodes (faults: Faults) (codes: string list option) (stampOf: int -> string) (terms: Term[]) : unit =
    let usual =
        Array.append [| 99.0; 99.9; 99.99; 999.0; 999.9; 999.99; 9999.0; 9999.9; 9999.99; 99999.0; 99999.9; 999999.0 |] [|
            7777.0
            8888.0
            32767.0
            32768.0
        |]
    let isUsual (value: float) = abs value >= 1e20 || Array.contains (abs value) usual
    let numberOf (term: Term) =
        match term.Formula with
        | Expr.Number value -> value
        | _ -> nan
    let values = Array.map numberOf terms
    let others = values |> Array.filter (isUsual >> not)
    let size = others |> Array.fold (fun most value -> max most (abs value)) 0.0
    let areAmounts = others |> Array.forall (fun value -> value >= 0.0)
    let isCode (value: float) =
        isUsual value
        && (if value < 0.0 then
                codes <> Some [] && (areAmounts || -value > 1.5 * size)
            else
                codes.IsNone && others.Length > 0 && value > 2.0 * size)
    for index in Option.toList (Array.tryFindIndex isCode values) do
        let code = ExprText.number values[index]
        faults.Refuse(
            terms[index].Place,
            "The value "
            + code
            + stampOf index
            + " lies far from all others, and looks like a code for a missing value.",
            "Leave it out with `missing: ["
            + String.Join(", ", defaultArg codes [] @ [ code ])
            + "]`, or write `missing: []` if it was measured."
        )

[<Literal>]
let private NeedsTimes = "Write its value: only a series with times can leave one out."

let private untimedCode (faults: Faults) (place: string) (cell: string) : float =
    faults.Unknown(place, Say.quoted cell + " stands for a missing value.", NeedsTimes)

let private noteMissing (faults: Faults) (sheet: Sheet) (times: int list) (values: int) (gaps: SheetRow[]) : unit =
    if gaps.Length > 0 then
        faults.NoteEach(
            "values-missing",
            "In "
            + sheet.Place
            + " the series leaves out "
            + Say.counted gaps.Length "time"
            + " without a value: "
            + CellRoles.addresses sheet (gaps |> Array.map (fun row -> row, values))
            + (if gaps.Length = 1 then ", at " else ", the first at ")
            + Say.quoted (SeriesTimes.stamp times gaps[0])
            + "."
        )

/// `bare` is the plan to fill in.
let private ofColumns
    (faults: Faults)
    (sheet: Sheet)
    (choice: SeriesColumns.Choice)
    (bare: SeriesPlan)
    (block: SeriesBlock.Block)
    (times: int list, values: int)
    : SeriesPlan option =
    let marks = CellText.marks sheet (List.toArray (values :: times) |> Array.collect (SeriesBlock.cellsOf block))
    let rows, apart = withoutSummaries marks block (List.tryHead times) values
    checkWidths faults sheet { block with Body = rows } values
    let isCode = SeriesBlock.isAmong marks (defaultArg choice.Codes [])
    let isMissing (row: SheetRow) = CellText.isGap (row.At values) || isCode (row.At values)
    let written = rows |> Array.filter (fun row -> not row.IsBlank)
    let inBody = Collections.Generic.HashSet(block.Body |> Seq.map _.Number)
    inBody.ExceptWith(apart |> Seq.map _.Number)
    let hasRole (index: int) (column: int) =
        let number = sheet.Rows[index].Number
        number = block.Header.Number
        || inBody.Contains number
           && (choice.Column.IsSome || List.contains column block.Data || Some column = block.Label)
    CellRoles.warn faults sheet "the series" (CellRoles.leftOver sheet hasRole)
    let term (row: SheetRow) =
        let place = Sheet.placeOf sheet row.Number values
        match CellText.number marks (row.At values) with
        | _ when isCode (row.At values) -> untimedCode faults place (row.At values)
        | Ok value -> value
        | Error(cause, _) when isMissing row -> faults.Unknown(place, cause, NeedsTimes)
        | Error(cause, remedy) when times.IsEmpty -> faults.Unknown(place, cause, remedy)
        | Error(cause, remedy) ->
            faults.Unknown(place, cause, remedy + " A code for a missing value goes under `missing`.")
        |> Blueprint.number place
    let termsOf (kept: SheetRow[]) =
        let terms = Array.map term kept
        let stampOf (index: int) =
            if times.IsEmpty then "" else " at " + Say.quoted (SeriesTimes.stamp times kept[index])
        checkCodes faults choice.Codes stampOf terms
        terms
    if Array.forall isMissing written && (written.Length = 0 || not times.IsEmpty) then
        faults.Add(sheet.Place, "The series has no values.", "Put a number beside each time.")
        None
    elif times.IsEmpty then
        let isDoubleSpaced =
            rows.Length > 4
            && rows |> Array.indexed |> Array.forall (fun (index, row) -> row.IsBlank = (index % 2 = 1))
        // Without times or labels, skipping a blank row would move every later value.
        let kept =
            if isDoubleSpaced || block.Label |> Option.exists (SeriesBlock.cellsOf block >> SeriesBlock.isMonthly) then
                written
            else
                rows
        let ordered, origin = SeriesOrder.untimed faults sheet choice { block with Body = kept } values
        Some { bare with Values = termsOf ordered; Origin = origin }
    else
        noteMissing faults sheet times values (Array.filter isMissing written)
        // The origin of dates is that of the first, whether or not it has a value.
        let dated = {
            block with
                Body = written |> Array.filter (fun row -> not (CellText.isGap (row.At times.Head) && isMissing row))
        }
        let present = Array.init dated.Body.Length id |> Array.filter (fun index -> not (isMissing dated.Body[index]))
        SeriesTimes.read faults sheet choice dated times
        |> Option.bind (fun clock ->
            SeriesOrder.rising faults sheet dated (times, values) clock present
            |> Option.map (fun order ->
                let kept, until = Array.map (Array.get dated.Body) order, SeriesTimes.ending clock (Array.last order)
                {
                    bare with
                        Times = Some(Array.map (Array.get clock.Instants) order)
                        Values = termsOf kept
                        Until = until
                        FirstYear = clock.Year
                        Origin =
                            if until.IsSome then
                                SeriesOrigin.Regular(Array.map (SeriesTimes.stamp times) kept)
                            else
                                SeriesOrigin.Plain
                }))

/// Values that stand side by side.
let private ofRow (faults: Faults) (sheet: Sheet) (choice: SeriesColumns.Choice) (block: SeriesBlock.Block) : Term[] =
    let row, last = block.Body[0], List.last block.Data
    let isHeaded (column: int) = (Dates.monthOf (block.Header.At column)).IsSome
    let wanted = block.Data @ List.filter isHeaded [ 0 .. block.Header.Cells.Length - 1 ]
    let all = [| List.min wanted .. List.max wanted |]
    let isTotal =
        CellRoles.isTotalName (block.Header.At last)
        && CellRoles.addsUp
            (CellText.marks sheet row.Cells)
            (all |> Array.filter ((<>) last) |> Array.map row.At)
            (row.At last)
    let columns = all |> Array.filter (fun column -> not (isTotal && column = last))
    let parse = MatrixCells.numbers faults sheet (Seq.map row.At columns)
    CellRoles.warn
        faults
        sheet
        "the series"
        (CellRoles.leftOver sheet (fun index _ -> sheet.Rows[index].Number = row.Number))
    let isCode = SeriesBlock.isAmong (CellText.marks sheet row.Cells) (defaultArg choice.Codes [])
    let terms = [|
        for column in columns do
            let place, cell = Sheet.placeOf sheet row.Number column, row.At column
            Blueprint.number place (if isCode cell then untimedCode faults place cell else parse (fun () -> place) cell)
    |]
    checkCodes faults choice.Codes (fun _ -> "") terms
    terms

/// Fills in the times and values of a plan. Times are kept as they are, however far they reach.
let read (faults: Faults) (choice: SeriesColumns.Choice) (bare: SeriesPlan) (written: Sheet) : SeriesPlan option =
    let named = Option.toList choice.Column @ choice.Time @ List.map fst choice.Where |> List.map _.Text
    let ofSheet (sheet: Sheet) =
        match SeriesBlock.find (List.filter CellText.isText named) sheet.Rows with
        | None ->
            faults.Add(
                sheet.Place,
                "It holds no numbers.",
                "A series is a column of values, or a column of times and one of values."
            )
            None
        | Some block when block.Body.Length = 1 && block.Data.Length > 2 && choice.Column.IsNone ->
            Some { bare with Values = ofRow faults sheet choice block }
        | Some block ->
            SeriesColumns.roles faults sheet choice block
            |> Option.bind (ofColumns faults sheet choice bare block)
    let isShort (sheet: Sheet) =
        SeriesRules.fitsLines faults sheet.Place (sheet.Rows |> Array.sumBy (fun row -> if row.IsBlank then 0 else 1))
    let narrow (sheet: Sheet option) (condition: Word * string list) =
        sheet |> Option.bind (fun whole -> SeriesBlock.where faults whole condition)
    List.fold narrow (Some(SeriesBlock.aligned written)) choice.Where
    |> Option.filter isShort
    |> Option.bind ofSheet
