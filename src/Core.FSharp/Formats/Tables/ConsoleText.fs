/// Rows parted by spaces, as R and MATLAB print them, put into columns: first a label, then the numbers.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ConsoleText

open System

let private labelLength (cells: string[]) : int =
    cells |> Array.tryFindIndex CellText.isValue |> Option.defaultValue cells.Length

/// Whether a line ends in numbers, more of them than there are words among them.
let private isData (row: SheetRow) : bool =
    let rest = Array.skip (labelLength row.Cells) row.Cells
    let isCaption =
        row.At 0 = "Columns" && row.At 2 = "through"
        || row.At 0 = "Column" && row.Cells.Length = 2
        || row.At 0 = "Table"
        || row.At 1 = "x"
        || row.At 0 = ">"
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

/// The labels that a header's words spell, in its order. Each takes as many words as it can.
let private labelsIn (labels: string[]) (words: string list) : string list =
    let find = Names.labelFinder labels
    let next (rest: string list) =
        let phrases = [ for length in 6..-1..1 -> List.truncate length rest ]
        match phrases |> List.tryFind (fun phrase -> (find (String.Join(' ', phrase))).IsSome) with
        | _ when rest.IsEmpty -> None
        | Some phrase -> Some([ String.Join(' ', phrase) ], List.skip phrase.Length rest)
        | None -> Some([], rest.Tail)
    List.concat (List.unfold next words)

/// The line above a run of data, as its header; blank if it cannot be one.
let private heading (data: SheetRow[]) (above: SheetRow) : SheetRow =
    let width = data[data.Length - 1].Cells.Length - 1
    let labels = data |> Array.map (fun row -> row.At 0)
    let repeated = if labels[0] = "" then [] else labelsIn labels (List.ofArray above.Cells)
    let cells =
        if
            above.Cells
            |> Array.exists (fun cell -> cell = "=" || cell = ">" || cell = "through" || cell.EndsWith "}:")
        then
            [||]
        elif repeated.Length = width then
            Array.ofList ("" :: repeated)
        elif above.Cells.Length = width then
            Array.append [| "" |] above.Cells
        elif above.Cells.Length = width + 1 && labels[0] <> "" then
            above.Cells
        // Labels that are numbers were taken for data, so the header's empty corner stands over them.
        elif above.Cells.Length = width - 1 && data.Length = width - 1 && labels[0] = "" then
            Array.append [| ""; "" |] above.Cells
        else
            [||]
    { above with Cells = cells }

/// Consoles print a wide matrix in blocks of columns. Each block here is a header and its rows.
let private joined (blocks: SheetRow[] list) : SheetRow[] option =
    let labels (block: SheetRow[]) = block |> Array.skip 1 |> Array.map (fun row -> row.At 0)
    let first = blocks.Head
    let width = blocks |> List.sumBy (fun block -> block[1].Cells.Length - 1)
    if
        blocks.Length > 1
        && width = first.Length - 1
        && blocks |> List.forall (fun block -> labels block = labels first)
    then
        let extend (index: int) (row: SheetRow) = {
            row with
                Cells = Array.concat (row.Cells :: [ for block in blocks.Tail -> block[index].Cells[1..] ])
        }
        Some(Array.mapi extend first)
    else
        None

/// A line with words at the edge of the numbers is a title or a note, unless it is built like its neighbour.
let private isRemark (rows: SheetRow[]) (isNumeric: bool[]) (index: int) : bool =
    let shape (row: SheetRow) =
        labelLength row.Cells > 0, row.Cells.Length - labelLength row.Cells
    let neighbours =
        [ index - 1; index + 1 ]
        |> List.filter (fun other -> other >= 0 && other < rows.Length && isNumeric[other])
    let isAlike (other: int) =
        fst (shape rows[other])
        && (shape rows[other] = shape rows[index] || rows[other].Cells.Length = rows[index].Cells.Length)
    let isWordy () =
        CellText.isText (Array.last rows[index].Cells)
        && not (
            rows
            |> Array.exists (fun other -> not (isData other) && Array.contains (rows[index].At 0) other.Cells)
        )
    fst (shape rows[index]) && neighbours.Length = 1 && (not (isAlike neighbours.Head) || isWordy ())

/// Which lines hold the numbers of a matrix.
let private bodyOf (rows: SheetRow[]) : bool[] =
    // A header of numbers, as pandas prints it, is one cell shorter than the rows below.
    let isCounting (index: int) =
        index + 1 < rows.Length
        && rows[index + 1].Cells.Length = rows[index].Cells.Length + 1
        && rows[index + 1].At 0 = rows[index].At 0
        && (index = 0 || not (isData rows[index - 1]))
    let isNumeric = rows |> Array.mapi (fun index row -> isData row && not (isCounting index))
    isNumeric |> Array.mapi (fun index numeric -> numeric && not (isRemark rows isNumeric index))

/// A matrix whose rows are headed by the words of its header, in one block of columns or several, from the line `first` on.
/// Such labels may be numbers. It gives the rows in columns, and how many lines they took.
let private mirrored (lines: SheetRow[]) (first: int) : (SheetRow[] * int) option =
    let tokens (index: int) =
        if index < lines.Length then Array.filter ((<>) "\\") lines[index].Cells else [||]
    let lead (index: int) = Array.tryHead (tokens index) |> Option.defaultValue ""
    // pandas gives the name of its index a line of its own.
    let gap = if (tokens (first + 1)).Length = 1 && CellText.isText (lead (first + 1)) then 2 else 1
    let width = (tokens (first + gap)).Length - 1
    let header (index: int) =
        let cells = tokens index
        if cells.Length = (tokens (index + gap)).Length && cells.Length > 0 && CellText.isText cells[0] then
            cells[1..]
        else
            cells
    let most =
        Seq.initInfinite ((+) (first + gap))
        |> Seq.takeWhile (fun index -> (tokens index).Length = width + 1)
        |> Seq.map lead
    let labels =
        if width > 0 && (header first).Length = width && (header first)[0] = lead (first + gap) then
            Seq.toArray most
        else
            [||]
    let size = labels.Length
    let next (index: int, taken: int) =
        let names = header index
        let isBlock =
            names.Length > 0
            && names = labels[taken .. taken + names.Length - 1]
            && labels
               |> Array.indexed
               |> Array.forall (fun (row, label) ->
                   lead (index + gap + row) = label && (tokens (index + gap + row)).Length = names.Length + 1)
        if taken < size && isBlock then
            Some((index, names.Length), (index + gap + size, taken + names.Length))
        else
            None
    let blocks = Array.unfold next (first, 0)
    if
        size > 1
        && Array.sumBy snd blocks = size
        && Array.exists CellText.isValue labels
        && (Names.firstRepeated labels).IsNone
    then
        let row (index: int) (label: string) = {
            lines[first + gap + index] with
                Cells =
                    Array.append
                        [| label |]
                        (blocks |> Array.collect (fun (start, _) -> (tokens (start + gap + index))[1..]))
        }
        Some(
            Array.append [| { lines[first] with Cells = Array.append [| "" |] labels } |] (Array.mapi row labels),
            blocks.Length * (gap + size)
        )
    else
        None

let private inBlocks (written: SheetRow[]) : SheetRow[] * SheetRow[] =
    let filled = Array.init written.Length id |> Array.filter (fun index -> not written[index].IsBlank)
    let lines = Array.map (Array.get written) filled
    let isBody = bodyOf lines
    let rows = written |> Array.map (fun row -> { row with Cells = [||] })
    let blocks = [
        for first in 0 .. lines.Length - 1 do
            if isBody[first] && (first = 0 || not isBody[first - 1]) then
                let after = Array.IndexOf(isBody, false, first)
                let data = labelled lines[first .. (if after < 0 then lines.Length else after) - 1]
                let header = if first > 0 then heading data lines[first - 1] else { Number = 0; Cells = [||] }
                data |> Array.iteri (fun offset row -> rows[filled[first + offset]] <- row)
                if first > 0 then
                    rows[filled[first - 1]] <- header
                yield Array.append [| header |] data
    ]
    if blocks.IsEmpty then
        written, [||]
    else
        defaultArg (joined blocks) rows,
        filled |> Array.filter (fun index -> rows[index].IsBlank) |> Array.map (Array.get written)

/// The rows in columns, and apart from them the lines that were taken for titles and notes.
let aligned (written: SheetRow[]) : SheetRow[] * SheetRow[] =
    let lines = written |> Array.filter (fun row -> not row.IsBlank)
    [ 0 .. min lines.Length 20 - 2 ]
    |> List.tryPick (fun first ->
        mirrored lines first
        |> Option.map (fun (rows, taken) -> rows, Array.append lines[.. first - 1] lines[first + taken ..]))
    |> Option.defaultWith (fun () -> inBlocks written)
