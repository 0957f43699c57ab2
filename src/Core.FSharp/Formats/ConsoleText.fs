/// Rows parted by spaces, as R and MATLAB print them, put into columns: first a label, then the numbers.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ConsoleText

open System

let private labelLength (cells: string[]) : int = cells |> Array.tryFindIndex CellText.isValue |> Option.defaultValue cells.Length

/// Whether a line ends in numbers, more of them than there are words among them.
let private isData (row: SheetRow) : bool =
    let rest = Array.skip (labelLength row.Cells) row.Cells
    let isCaption = row.At 0 = "Columns" && row.At 2 = "through" || row.At 0 = "Column" && row.Cells.Length = 2 || row.At 1 = "x" || row.At 0 = ">"
    rest.Length > 0 && not isCaption && 2 * (Array.filter CellText.isText rest).Length <= rest.Length

/// A label may hold spaces. Where the words alone would repeat, as in "age 1" and "age 2", a number belongs to it.
let private labelled (rows: SheetRow[]) : SheetRow[] =
    let label (length: int) (row: SheetRow) = String.Join(' ', row.Cells, 0, min length row.Cells.Length)
    let words = rows |> Array.map (fun row -> label (labelLength row.Cells) row)
    let uses = dict (Array.countBy id words)
    (rows, words)
    ||> Array.map2 (fun row word ->
        let length = labelLength row.Cells + (if word <> "" && uses[word] > 1 then 1 else 0)
        { row with Cells = Array.append [| label length row |] (Array.skip length row.Cells) })

/// The line above a run of data, as its header if it can be one and as a title if not.
let private heading (data: SheetRow[]) (above: SheetRow) : SheetRow =
    let width = data[data.Length - 1].Cells.Length - 1
    let labels = data |> Array.map (fun row -> row.At 0)
    let repeatsLabels = labels[0] <> "" && Names.key(String.Join(' ', above.Cells)).EndsWith(Names.key (String.Join(' ', labels)), StringComparison.Ordinal)
    let cells =
        if above.Cells |> Array.exists (fun cell -> cell = "=" || cell = ">" || cell = "through") then [||]
        elif repeatsLabels && labels.Length = width then Array.append [| "" |] labels
        elif above.Cells.Length = width then Array.append [| "" |] above.Cells
        elif above.Cells.Length = width + 1 && labels[0] <> "" then above.Cells
        else [| String.Join(' ', above.Cells) |]
    { above with Cells = cells }

/// Consoles print a wide matrix in blocks of columns. Each block here is a header and its rows.
let private joined (blocks: SheetRow[] list) : SheetRow[] option =
    let labels (block: SheetRow[]) = block |> Array.skip 1 |> Array.map (fun row -> row.At 0)
    let first = blocks.Head
    let width = blocks |> List.sumBy (fun block -> block[1].Cells.Length - 1)
    if blocks.Length > 1 && width = first.Length - 1 && blocks |> List.forall (fun block -> labels block = labels first) then
        let extend (index: int) (row: SheetRow) = { row with Cells = Array.concat (row.Cells :: [ for block in blocks.Tail -> block[index].Cells[1..] ]) }
        Some(Array.mapi extend first)
    else
        None

let aligned (written: SheetRow[]) : SheetRow[] =
    // A header of numbers, as pandas prints it, is one cell shorter than the rows below.
    let isCounting (index: int) =
        index + 1 < written.Length && written[index + 1].Cells.Length = written[index].Cells.Length + 1 && written[index + 1].At 0 = written[index].At 0 && (index = 0 || not (isData written[index - 1]))
    let isBody = written |> Array.mapi (fun index row -> isData row && not (isCounting index))
    let rows = written |> Array.map (fun row -> { row with Cells = if row.IsBlank then [||] else [| String.Join(' ', row.Cells) |] })
    let blocks = [
        for first in 0 .. written.Length - 1 do
            if isBody[first] && (first = 0 || not isBody[first - 1]) then
                let after = Array.IndexOf(isBody, false, first)
                let data = labelled written[first .. (if after < 0 then written.Length else after) - 1]
                let header = if first > 0 then heading data written[first - 1] else { Number = 0; Cells = [||] }
                // Labels that are numbers were taken for data: the header's empty corner stands over them.
                let shifted = if data[0].At 0 = "" && first > 0 && written[first - 1].Cells.Length = data[0].Cells.Length - 2 && data.Length = data[0].Cells.Length - 2 then { header with Cells = Array.append [| ""; "" |] written[first - 1].Cells } else header
                data.CopyTo(rows, first)
                if first > 0 then
                    rows[first - 1] <- shifted
                yield Array.append [| shifted |] data
    ]
    if blocks.IsEmpty then rows else defaultArg (joined blocks) rows
