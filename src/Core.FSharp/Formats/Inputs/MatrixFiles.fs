/// All the matrices of one file: those of each sheet, and of each key of a long or stacked table.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MatrixFiles

/// `Keys` tell it from the file's others: the heading and text of its sheet, of its key, or of both.
[<NoEquality; NoComparison>]
type Found = { Keys: (string * string) list; Content: Content }

/// The sheets that hold matrices. One with hardly a number holds notes.
let private withMatrices (faults: Faults) (sheets: Sheet list) : Sheet list =
    let count (test: string -> bool) (sheet: Sheet) =
        sheet.Rows |> Array.sumBy (fun row -> (Array.filter test row.Cells).Length)
    let shown =
        sheets
        |> List.filter (fun sheet -> not sheet.IsHidden)
        |> List.map (fun sheet -> sheet, MatrixCells.sideOf sheet)
    let largest = shown |> List.fold (fun most (_, side) -> max most side) 1
    let isNotes (sheet: Sheet, side: int) =
        let numbers = count CellText.isValue sheet
        numbers = 0 || side < largest && numbers <= largest && count CellText.isText sheet >= numbers
    let kept = shown |> List.filter (isNotes >> not) |> List.map fst
    match
        sheets
        |> List.filter (fun sheet ->
            count CellText.isValue sheet > 0
            && not (List.exists (LanguagePrimitives.PhysicalEquality sheet) kept))
    with
    | [] -> ()
    | skipped ->
        faults.NoteEach(
            "sheets-left-out",
            "These sheets of "
            + sheets.Head.File
            + " are hidden or hold notes, and were left out: "
            + Say.list (skipped |> List.choose _.Name)
            + "."
        )
    if kept.IsEmpty then [ sheets.Head ] else kept

/// The sheets to read: the chosen one, or all that hold matrices.
let sheets (faults: Faults) (choices: FileChoices) (file: string) (bytes: byte[]) : Sheet list option =
    faults.Take(SheetReader.sheets file InputLimit.Stages "stage" bytes)
    |> Option.bind (fun all ->
        match choices.Sheet, all with
        | Some word, _ -> Sheet.named faults word all |> Option.map List.singleton
        | None, [ only ] -> Some [ only ]
        | None, _ -> Some(withMatrices faults all))

let ofSheet (faults: Faults) (choices: FileChoices) (sheet: Sheet) : Found list =
    let found = SheetReader.matricesIn faults InputLimit.Stages "stage" choices.Range sheet
    let ofName = sheet.Name |> Option.map (fun name -> "sheet", name) |> Option.toList
    [
        for key, content in found.Matrices ->
            {
                Keys = ofName @ Option.toList (Option.map2 (fun heading text -> heading, text) found.KeyColumn key)
                Content = content
            }
    ]

let read (faults: Faults) (choices: FileChoices) (file: string) (bytes: byte[]) : Found list =
    match sheets faults choices file bytes with
    | Some found -> List.collect (ofSheet faults choices) found
    | None -> [ { Keys = []; Content = Content.Unreadable } ]
