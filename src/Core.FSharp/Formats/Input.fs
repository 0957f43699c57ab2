namespace PopFun.Core

open System

[<NoEquality; NoComparison>]
type InputFile = { Name: string; Bytes: byte[] }

[<RequireQualifiedAccess>]
module Input =
    [<Literal>]
    let MaxBytes = 268_435_456

    let checkSize (name: string) (bytes: int64) : Result<unit, Problem list> = Decoding.checkSize name bytes

    /// The folders and the file's name, without its extension; and that extension.
    let private partsOf (path: string) : string[] * string =
        let dot = path.LastIndexOf '.'
        let hasExtension = dot > path.LastIndexOfAny [| '/'; '\\' |] + 1
        (if hasExtension then path.Substring(0, dot) else path).Split('/', '\\'),
        (if hasExtension then path.Substring(dot + 1).ToLowerInvariant() else "")

    let private isModelFile (file: InputFile) : bool =
        let startsModel (line: string) =
            line.StartsWith '{'
            || [ "environments"; "census"; "age"; "offspring"; "parameters"; "switching" ]
               |> List.exists (fun field -> line.StartsWith(field + ":", StringComparison.Ordinal))
        match snd (partsOf file.Name) with
        | "yaml"
        | "yml"
        | "json" -> true
        | "csv"
        | "tsv"
        | "xlsx"
        | "xls" -> false
        | _ ->
            let opening = Decoding.text file.Name (Array.truncate 1_000_000 file.Bytes) |> Result.defaultValue ""
            opening.Split([| '\n'; '\r' |], StringSplitOptions.TrimEntries) |> Array.exists startsModel

    /// The matrices of a workbook, by sheet. A sheet with hardly a number holds notes.
    let private ofWorkbook (faults: Faults) (sheets: Sheet list) : (string * FormulaMatrixPlan option) list =
        let numbers (sheet: Sheet) =
            sheet.Rows
            |> Array.sumBy (fun row -> row.Cells |> Array.sumBy (fun cell -> if CellText.isValue cell then 1 else 0))
        let sideOf (sheet: Sheet) =
            match MatrixFinder.find sheet with
            | Ok frame when frame.Columns.Length = frame.Body.Length -> frame.Body.Length
            | _ -> 0
        let shown =
            sheets
            |> List.filter (fun sheet -> not sheet.IsHidden)
            |> List.map (fun sheet -> sheet, numbers sheet, sideOf sheet)
        let largest = shown |> List.fold (fun most (_, _, side) -> max most side) 1
        let isNotes (sheet: Sheet, count: int, side: int) =
            let words = sheet.Rows |> Array.sumBy (fun row -> (Array.filter CellText.isText row.Cells).Length)
            count = 0 || side < largest && count <= largest && words >= count
        let kept = shown |> List.filter (isNotes >> not) |> List.map (fun (sheet, _, _) -> sheet)
        let skipped =
            sheets
            |> List.filter (fun sheet ->
                numbers sheet > 0 && not (List.exists (LanguagePrimitives.PhysicalEquality sheet) kept))
        if not skipped.IsEmpty then
            faults.Note(
                "sheets-left-out",
                "These sheets of "
                + sheets.Head.File
                + " are hidden or hold notes, and were left out: "
                + Say.list (List.choose (fun (sheet: Sheet) -> sheet.Name) skipped)
                + "."
            )
        (if kept.IsEmpty then [ sheets.Head ] else kept)
        |> List.map (fun sheet -> sheet.Name.Value, SheetReader.matrix faults InputLimit.Stages "stage" sheet)

    /// The last part of each path, or as many parts as tell the paths apart.
    let private shortNames (paths: string[] list) : string list =
        let last (count: int) =
            paths |> List.map (fun parts -> String.Join('/', parts[max 0 (parts.Length - count) ..]))
        [ 1..4 ]
        |> List.map last
        |> List.tryFind (Names.firstRepeated >> Option.isNone)
        |> Option.defaultWith (fun () -> Names.distinct (last 1))

    let private ofMatrixFiles (faults: Faults) (options: ReadOptions) (files: InputFile list) : Blueprint =
        let cells = Faults()
        let matricesOf (file: InputFile) : (string[] * FormulaMatrixPlan option) list =
            let path = fst (partsOf file.Name)
            let found =
                match faults.Take(SheetReader.sheets file.Name InputLimit.Stages "stage" file.Bytes) with
                | None -> [ path, None ]
                | Some [ sheet ] when sheet.Name.IsNone -> [
                    path, SheetReader.matrix faults InputLimit.Stages "stage" sheet
                  ]
                | Some sheets ->
                    match ofWorkbook faults sheets with
                    | [ _, only ] when files.Length > 1 -> [ path, only ]
                    | several -> several |> List.map (fun (name, grid) -> Array.append path [| name |], grid)
            if
                not (
                    cells.Reserve(
                        file.Name,
                        found |> List.choose snd |> List.sumBy (fun grid -> grid.Cells.Numbers.Cells.LongLength)
                    )
                )
            then
                List.iter faults.Add cells.Problems
            found
        let found = files |> List.collect (fun file -> if cells.Count = 0 then matricesOf file else [])
        let environment (name: string) (path: string[], grid: FormulaMatrixPlan option) =
            match grid with
            | Some matrix -> Blueprint.environment name matrix.Place (Content.Whole matrix)
            | None -> Blueprint.environment name (Array.last path) Content.Unreadable
        let plan = Blueprint.matrices (List.map2 environment (shortNames (List.map fst found)) found)
        let isUnsaid = found.Length > 1 && options.Switching.IsNone
        if isUnsaid then
            faults.Add(
                ReadOptions.askForSwitching (
                    "There are " + string<int> found.Length + " matrices, and nothing says how they follow each other."
                )
            )
        let source =
            files.Head.Name
            + (if files.Length > 1 then " and " + Say.counted (files.Length - 1) "other file" else "")
        Blueprint.ofBody
            source
            (Body.Matrices(if isUnsaid then { plan with Switching = SwitchingPlan.Unreadable } else plan))

    let readStreaming
        (options: ReadOptions)
        (load: string -> Result<byte[], Problem list>)
        (opener: string -> Result<IO.Stream, Problem list>)
        (files: InputFile list)
        : Result<Family, Problem list> =
        let faults = Faults()
        let blueprint =
            match files, List.tryFind isModelFile files with
            | [], _ ->
                faults.Add("input", "No file was given.", "Name a model file, or matrix files.")
                None
            | [ _ ], Some file ->
                faults.Take(Decoding.text file.Name file.Bytes)
                |> Option.bind (ModelReader.read faults file.Name load opener)
            | _, Some file ->
                faults.Add(
                    file.Name,
                    "A model file cannot be combined with other files.",
                    "Give it alone; it can name matrix files as {file: PATH}."
                )
                None
            | _ when faults.Within(files.Head.Name, files.Length, InputLimit.Environments, "environment") ->
                Some(ofMatrixFiles faults options files)
            | _ -> None
        blueprint |> Option.map (ReadOptions.apply faults options) |> Family.ofBlueprint faults

    let read
        (options: ReadOptions)
        (load: string -> Result<byte[], Problem list>)
        (files: InputFile list)
        : Result<Family, Problem list> =
        readStreaming options load (ModelReader.inMemory load) files
