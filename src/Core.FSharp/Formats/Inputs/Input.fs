namespace PopFun.Core

open System

[<NoEquality; NoComparison>]
type InputFile = { Name: string; Bytes: byte[] }

[<RequireQualifiedAccess>]
module Input =
    [<Literal>]
    let MaxBytes = 268_435_456

    let internal checkSize (name: string) (bytes: int64) : Result<unit, Problem list> = Decoding.checkSize name bytes

    /// The folders and the file's name, without its extension; and that extension.
    let private partsOf (path: string) : string[] * string =
        let dot = path.LastIndexOf '.'
        let hasExtension = dot > path.LastIndexOfAny [| '/'; '\\' |] + 1
        (if hasExtension then path.Substring(0, dot) else path).Split('/', '\\'),
        (if hasExtension then path.Substring(dot + 1).ToLowerInvariant() else "")

    let private isModelFile (file: InputFile) : bool =
        let startsModel (line: string) =
            line.StartsWith '{'
            || [ "environments"; "census"; "age"; "offspring"; "parameters"; "switching"; "flows"; "equations" ]
               |> List.exists (fun field -> line.StartsWith(field + ":", StringComparison.Ordinal))
        match snd (partsOf file.Name) with
        | _ when SbmlXml.isSbml file.Bytes -> true
        | "yaml"
        | "yml"
        | "json"
        | "jsonl"
        | "ndjson" -> true
        | "csv"
        | "tsv"
        | "xlsx"
        | "xls" -> false
        | _ ->
            let opening = Decoding.text file.Name (Array.truncate 1_000_000 file.Bytes) |> Result.defaultValue ""
            opening.Split([| '\n'; '\r' |], StringSplitOptions.TrimEntries) |> Array.exists startsModel

    /// The last part of each path, or as many parts as tell the paths apart.
    let private shortNames (paths: string[] list) : string list =
        let last (count: int) =
            paths |> List.map (fun parts -> String.Join('/', parts[max 0 (parts.Length - count) ..]))
        [ 1..4 ]
        |> List.map last
        |> List.tryFind (Names.firstRepeated >> Option.isNone)
        |> Option.defaultWith (fun () -> Names.distinct (last 1))

    let private ofMatrixFiles
        (faults: Faults)
        (choices: FileChoices)
        (options: ReadOptions)
        (files: InputFile list)
        : Blueprint =
        let cells = Faults()
        let matricesOf (file: InputFile) : (string[] * Content) list =
            let found = MatrixFiles.read faults choices file.Name file.Bytes
            let grids = found |> List.collect (fun matrix -> Blueprint.grids matrix.Content)
            if not (cells.Reserve(file.Name, grids |> List.sumBy _.Cells.Numbers.Cells.LongLength)) then
                List.iter faults.Add cells.Problems
            if options.Transpose && found |> List.exists _.Content.IsSplit then
                faults.Add(
                    "`Transpose`",
                    file.Name + " is a life table, which has no other way round.",
                    "Leave it out."
                )
            let path = fst (partsOf file.Name)
            match found with
            | [ only ] when files.Length > 1 -> [ path, only.Content ]
            | _ ->
                found
                |> List.map (fun matrix ->
                    Array.append path (matrix.Keys |> List.map snd |> Array.ofList), matrix.Content)
        let found = files |> List.collect (fun file -> if cells.Count = 0 then matricesOf file else [])
        // Of all that a sheet can hold, only a life table names its births.
        let step =
            if found |> List.exists (fun (_, content) -> content.IsSplit) then
                files
                |> Seq.collect (fun file -> defaultArg (MatrixFiles.sheets (Faults()) choices file.Name file.Bytes) [])
                |> Seq.tryPick (LifeTable.tryStep >> Option.flatten)
            else
                None
        let environment (name: string) (path: string[], content: Content) =
            let place =
                Blueprint.grids content |> List.tryHead |> Option.fold (fun _ grid -> grid.Place) (Array.last path)
            {
                Blueprint.environment name place content with
                    BySurvivors = content.IsSplit
                    AgeStep = step
            }
        let plan =
            List.map2 environment (shortNames (List.map fst found)) found
            |> MatrixParts.join faults options.Switching.IsSome
            |> Blueprint.matrices
        let isUnsaid = plan.Environments.Length > 1 && options.Switching.IsNone
        if isUnsaid then
            faults.Add(
                ReadOptions.askForSwitching (
                    "There are "
                    + string<int> plan.Environments.Length
                    + " matrices ("
                    + Say.list (plan.Environments |> List.map _.Name)
                    + "), and nothing says how they follow each other."
                )
            )
        let source =
            files.Head.Name
            + (if files.Length > 1 then " and " + Say.counted (files.Length - 1) "other file" else "")
        Blueprint.ofBody
            source
            (Body.Matrices(if isUnsaid then { plan with Switching = SwitchingPlan.Unreadable } else plan))

    let internal readStreaming
        (choices: FileChoices)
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
            | [ _ ], Some file when
                Decoding.text file.Name (Array.truncate 200 file.Bytes)
                |> Result.exists TableHeadings.beginJsonLines
                ->
                faults.Add(
                    file.Name,
                    "This is a table of models in JSON Lines, and no single model.",
                    "`popfun batch` reads it."
                )
                None
            | [ _ ], Some file ->
                for word in Option.toList choices.Sheet @ Option.toList choices.Range do
                    faults.Add(
                        word.Place,
                        "This option is for matrix files, and " + file.Name + " is a model file.",
                        "Write `sheet` and `range` beside each `file` in it."
                    )
                if SbmlXml.isSbml file.Bytes then
                    SbmlReader.read faults file.Name options.Infected file.Bytes
                    |> Option.bind (ModelReader.ofTree faults file.Name load)
                else
                    faults.Take(Decoding.text file.Name file.Bytes)
                    |> Option.bind (ModelReader.read options.Infected faults file.Name load opener)
            | _, Some file ->
                faults.Add(
                    file.Name,
                    "A model file cannot be combined with other files.",
                    "Give it alone; it can name matrix files as {file: PATH}."
                )
                None
            | _ when faults.Within(files.Head.Name, files.Length, InputLimit.Environments, "environment") ->
                Some(ofMatrixFiles faults choices options files)
            | _ -> None
        blueprint |> Option.map (ReadOptions.apply faults options) |> Family.ofBlueprint faults

    let readWith
        (choices: FileChoices)
        (options: ReadOptions)
        (load: string -> Result<byte[], Problem list>)
        (files: InputFile list)
        : Result<Family, Problem list> =
        readStreaming choices options load (ModelReader.inMemory load) files

    let read
        (options: ReadOptions)
        (load: string -> Result<byte[], Problem list>)
        (files: InputFile list)
        : Result<Family, Problem list> =
        readWith FileChoices.none options load files
