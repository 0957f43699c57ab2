/// Tables that are brought in place of a matrix. Each is refused by what it is.
[<RequireQualifiedAccess>]
module internal PopFun.Core.OtherTables

open System
open PopFun.Core.SheetLines

/// Headings that name something measured, and so no stage.
let private isMeasure (label: string) : bool =
    let names =
        "year years yr id site plot date time month week day age stage class species population sex treatment count counts "
        + "number abundance density value mean sd se lambda r0 survival surv survivorship mortality fecundity fertility "
        + "births deaths offspring lx mx qx px nx dx bx sx fx from to fate size length weight growth rain rainfall temperature"
    Array.contains (CellRoles.bare (label.Split('(', '[').[0])) (names.Split ' ')

/// Whether a frame holds records, such as years or individuals, although it may be square.
let private isTable (frame: Frame) : bool =
    let side, top = defaultArg frame.SideLabels [||], defaultArg frame.TopLabels [||]
    let column (index: int) =
        frame.Body |> Array.map (fun line -> line.Row.At frame.Columns[index])
    let corner = Option.map2 (fun (head: Line) at -> CellRoles.bare (head.Row.At at)) frame.Head frame.LabelColumn
    let isSymmetric () =
        frame.IsSquare
        && frame.Body
           |> Array.indexed
           |> Array.forall (fun (index, line) -> Array.map line.Row.At frame.Columns = column index)
    let hasWords () =
        frame.Columns
        |> Array.exists (fun at ->
            2 * (frame.Body |> Array.filter (fun line -> (kindAt at line).IsText)).Length > frame.Body.Length)
    let isIndexed () =
        frame.Body.Length > 1
        && side.Length = 0
        && rises (column 0)
        && Array.forall CellRoles.isYear (column 0)
        || side.Length = 0
           && top.Length > 0
           && frame.Body.Length > (if top[0].Length <= 2 then 2 else 3)
           && CellRoles.counts (column 0)
    let isNamed () =
        (if top.Length > 0 then top else side) |> Array.truncate 50 |> Array.exists isMeasure
        || side.Length > 0
           && top.Length > 0
           && (Array.exists isMeasure (Array.truncate 50 side)
               || List.contains (defaultArg corner "") [ "site"; "plot"; "year"; "id"; "species"; "population"; "date" ])
    if frame.Body.Length < 2 && frame.IsSquare then
        false
    elif not frame.IsSquare && top.Length > 0 && (Names.firstRepeated side).IsSome then
        true
    elif frame.IsMirrored then
        false
    else
        (isNamed ()
         || isIndexed ()
         || top.Length > 0 && not frame.IsSquare && frame.Body.Length > 1 && hasWords ())
        && not (isSymmetric ())

/// Whether a table has a line for each time, and otherwise whole numbers.
let private isCounts (frame: Frame) : bool =
    let columns = Array.append (Option.toArray frame.LabelColumn) frame.Columns
    let cells (column: int) = frame.Body |> Array.map (fun line -> line.Row.At column)
    let heading (column: int) =
        frame.Head |> Option.fold (fun _ head -> CellRoles.firstWord (head.Row.At column)) ""
    let isTime (column: int) =
        (Array.forall CellRoles.isYear (cells column)
         || List.contains (heading column) [ "year"; "yr"; "date"; "time"; "month"; "week"; "day" ])
        && (Names.firstRepeated (cells column)).IsNone
    let isWhole (cell: string) = CellText.isGap cell || String.forall Char.IsAsciiDigit cell
    match Array.tryFind isTime columns with
    | Some time ->
        let counted = Array.except [ time ] frame.Columns
        counted.Length > 0 && counted |> Array.forall (cells >> Array.forall isWhole)
    | None -> false

let private fault (sheet: Sheet) (frame: Frame) : Problem =
    let headings =
        match frame.Head with
        | Some head ->
            "its columns are "
            + Say.list (head.Row.Cells |> Seq.filter ((<>) "") |> Seq.truncate 8 |> Seq.map Say.quoted)
        | None -> "its rows are headed by years or measures"
    if isCounts frame then
        Problem.at
            sheet.Place
            ("This is a series of counts, which is a table and no matrix: " + headings + ".")
            ("For a population's trend and risk, give it to `popfun fit` with `Time` and `Total`. "
             + "To fit a model of your own, as of an epidemic, name it under `observations` in the model's file.")
    else
        Problem.at
            sheet.Place
            ("This is a table and no matrix: " + headings + ".")
            ("A matrix has its stages along the top and down the side; if there is one here, pick its numbers with `Range`"
             + (if sheet.Name.IsSome then " or `Sheet`" else "")
             + ". Tables are read with the columns from, to and value; or age, lx and mx; or as a census, by `popfun fit`.")

/// R and pandas number the lines of a table under an empty heading. In a frame that is not square, those are its labels.
let private withoutLineNumbers (lines: Line[]) (frame: Frame) : Frame =
    let first, others = frame.Columns[0], frame.Columns[1..]
    let isHeader (line: Line) =
        (kindAt first line).IsEmpty && others |> Array.forall (fun column -> (kindAt column line).IsText)
    match frame.Head, frame.LabelColumn, Array.tryItem (frame.Body[0].Index - 1) lines with
    | None, None, Some above when
        others.Length > 0
        && not frame.IsSquare
        && isHeader above
        && Names.counts (frame.Body |> Array.map (fun line -> line.Row.At first))
          ->
          { frame with Head = Some above; LabelColumn = Some first; Columns = others }
    | _ -> frame

/// The refusal of a frame that holds records, and no matrix.
let refusal (sheet: Sheet) (lines: Line[]) (found: Frame) : Problem option =
    let frame = withoutLineNumbers lines found
    if isTable frame || frame.Body.Length > max 2 frame.Columns.Length && isCounts frame then
        Some(fault sheet frame)
    else
        None

/// Cells such as 0.3 ± 0.02 hold spaces, so a text that is full of them is parted there and loses its shape. This names the cause.
let unlessAnnotated (sheet: Sheet) (found: Result<Frame, Problem list>) : Result<Frame, Problem list> =
    let annotated (row: SheetRow) =
        Seq.append
            (Seq.windowed 3 row.Cells
             |> Seq.filter (fun three -> three[1] = "\u00B1" || three[1] = "+/-")
             |> Seq.map (String.concat " "))
            [ String.Join(' ', row.Cells) ]
        |> Seq.collect _.Split([| ','; ';'; '|' |], StringSplitOptions.TrimEntries)
        |> Seq.tryFind CellRoles.isAnnotated
        |> Option.map (fun cell -> row.Number, cell)
    let suspects =
        match found with
        | _ when sheet.Separator <> ' ' -> [||]
        | Ok frame when frame.IsSquare ->
            frame.Body
            |> Array.map _.Row
            |> Array.filter (fun row -> frame.Body.Length = 1 || Array.contains "\u00B1" row.Cells)
        | Ok frame -> frame.Body |> Array.map _.Row
        | Error _ -> Array.truncate 50 sheet.Rows
    match Array.tryPick annotated suspects with
    | Some(line, cell) ->
        Problem.fail
            (sheet.File + ", line " + string<int> line)
            (Say.quoted cell + " is a number with its error, and no plain number.")
            "Leave only the number in each cell. A model file can give the errors as laws, under `uncertain`."
    | None -> found
