/// Tells a table's records from its comments and its row of units, by how a line compares with the first records.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TableLines

open System
open System.Collections.Generic

/// What the first records hold in one column.
[<NoEquality; NoComparison>]
type Column = {
    /// Most of its filled cells are numbers or dates.
    IsNumeric: bool
    IsAlwaysFilled: bool
    /// Some text comes several times, as the name of a stage or a site does.
    IsCategorical: bool
    Texts: HashSet<string>
}

let filled (row: SheetRow) : int = row.Cells |> Array.sumBy (fun cell -> min 1 cell.Length)

let private isDatum (cell: string) : bool =
    (CellText.kind cell).IsNumber || String.exists Char.IsAsciiDigit cell && Dates.isDateLike cell

/// Describes a column of these records when it is first asked for.
let columnsOf (records: SheetRow[]) : int -> Column =
    let known = Dictionary<int, Column>()
    fun (column: int) ->
        if not (known.ContainsKey column) then
            let cells = records |> Array.map (fun row -> row.At column) |> Array.filter (CellText.isGap >> not)
            let data, words = Array.partition isDatum cells
            let texts = HashSet<string>(words)
            known[column] <- {
                IsNumeric = data.Length > words.Length
                IsAlwaysFilled = cells.Length > 0 && cells.Length = records.Length
                IsCategorical = texts.Count < words.Length
                Texts = texts
            }
        known[column]

/// Whether a line begins with #. A spreadsheet's error value does not count.
let isHashed (row: SheetRow) : bool = (row.At 0).StartsWith '#' && CellText.isText (row.At 0)

/// Whether a line begins as a comment does, and not as a tag such as #12.
let looksLikeComment (row: SheetRow) : bool =
    isHashed row && ((row.At 0).Length = 1 || " #\t".Contains (row.At 0).[1])

/// The line without its #. Between spaces, a lone # is no cell.
let unhashed (separator: char) (row: SheetRow) : SheetRow =
    match (row.At 0).TrimStart('#').Trim() with
    | "" when separator = ' ' -> { row with Cells = row.Cells[1..] }
    | "" -> row
    | first -> { row with Cells = Array.updateAt 0 first row.Cells }

/// Tells whether a line that begins with # is a record of a table of this width. `others` are its first records without one.
let isRecordAmong (separator: char) (width: int) (others: SheetRow[]) : SheetRow -> bool =
    let columns, least = columnsOf others, others |> Array.fold (fun fewest row -> min fewest (filled row)) width
    fun (row: SheetRow) ->
        let fits (column: int) =
            if (columns column).IsNumeric then
                isDatum (row.At column)
            else
                (columns column).Texts.Contains(row.At column)
        let first = (row.At 0).TrimStart('#').Trim()
        if not (looksLikeComment row) then
            filled row > 1 || width = 1
        else
            Array.FindLastIndex(row.Cells, fun cell -> cell <> "") < width
            && filled row > 1
            && (filled row >= least || row.Cells.Length >= width && 2 * filled row > width)
            && not (separator = ' ' && first = "")
            // No tag is a decimal number. Stan writes such lines among its draws.
            && not (first.Contains '.' && (CellText.kind first).IsNumber)
            && (others.Length = 0 || Seq.exists fits (seq { 1 .. width - 1 }))

/// The comments above a table's first plain line that could be its header, without their #.
let hashedHeaders (separator: char) (comments: SheetRow seq) (first: SheetRow) : SheetRow[] =
    comments
    |> Seq.takeWhile (fun row -> row.Number < first.Number)
    |> Seq.map (unhashed separator)
    |> Seq.filter (fun row ->
        row.Cells.Length = first.Cells.Length
        && filled row >= filled first
        && not (Array.exists isDatum row.Cells)
        && row.Cells |> Array.exists (String.exists Char.IsLetter))
    |> Seq.toArray

/// Whether these first plain lines begin with a record, so that a header can only stand behind a #.
let beginWithRecord (plain: SheetRow[]) : bool =
    plain.Length > 0
    && Array.exists isDatum plain[0].Cells
    && plain[0].At 0 <> ""
    && (let columns = columnsOf (Array.truncate 20 plain[1..])
        plain[0].Cells
        |> Array.indexed
        |> Array.forall (fun (column, cell) -> CellText.isGap cell || isDatum cell || not (columns column).IsNumeric))

let private isBracketed (cell: string) : bool =
    "([".Contains cell[0] && ")]".Contains cell[cell.Length - 1] && not (cell.Contains "NA")

/// Whether a line gives the units of the records below it: it has words where they have numbers, and none of their words.
let private isUnits (columns: int -> Column) (row: SheetRow) : bool =
    let written = row.Cells |> Array.indexed |> Array.filter (fun (_, cell) -> CellText.isText cell)
    let overNumbers, overWords = written |> Array.partition (fun (column, _) -> (columns column).IsNumeric)
    let isUnit (cell: string) =
        (String.exists Char.IsLetter cell || not (String.exists Char.IsDigit cell))
        && not (Char.IsDigit cell[0])
    // A dash says that a column has no unit.
    row.Cells |> Array.forall (fun cell -> cell = "" || cell = "-")
    || written.Length > 0
       && not (Array.exists isDatum row.Cells)
       && (written
           |> Array.forall (fun (_, cell) ->
               isBracketed cell && not (String.exists Char.IsDigit cell) && not (cell.Contains ','))
           || overNumbers.Length > 0
              && Array.forall (snd >> isUnit) overNumbers
              && overWords |> Array.forall (fun (column, cell) -> not ((columns column).Texts.Contains cell))
              && (overNumbers.Length > 1
                  || isBracketed (snd overNumbers[0])
                  || overWords.Length = 0 && row.Cells.Length > 1
                  || overWords |> Array.exists (fun (column, _) -> (columns column).IsCategorical)))

/// The numbers of the lines of units among the first lines below a header. A logger writes two.
let unitLines (below: SheetRow[]) : int list =
    let isUnitsAt (count: int) (index: int) = isUnits (columnsOf below[count..]) below[index]
    [ 2; 1 ]
    |> List.tryFind (fun count -> below.Length > count && List.forall (isUnitsAt count) [ 0 .. count - 1 ])
    |> Option.fold (fun _ count -> [ for row in below[.. count - 1] -> row.Number ]) []

/// Says that a line was passed over. `content` is "units" or "totals".
let passedOver (place: string) (content: string) : Warning = {
    Code = "rows-ignored"
    Message = place + " holds " + content + ", and was passed over."
}
