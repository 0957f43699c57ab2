namespace PopFun.Core

open System

type TableOptions = { Read: ReadOptions; Where: string list; GroupBy: string list; ClonalIsSurvival: bool }

[<RequireQualifiedAccess>]
module TableOptions =
    let none: TableOptions = { Read = ReadOptions.none; Where = []; GroupBy = []; ClonalIsSurvival = false }

[<NoEquality; NoComparison>]
type TableRow = { Key: string list; Model: unit -> Result<Model, Problem list> }

[<NoEquality; NoComparison>]
type MatrixTable = { KeyColumns: string list; Rows: TableRow seq }

[<RequireQualifiedAccess>]
module MatrixTable =
    /// What the header and the first lines tell about all the others.
    [<NoEquality; NoComparison>]
    type private Shape = {
        Source: TableSource
        Headings: string[]
        Columns: TableColumns
        Keys: int list
        Marks: Marks
        /// The column of COMPADRE's ProjectionInterval.
        Interval: int option
        /// Whether a line that begins with # is a record.
        IsRecord: SheetRow -> bool
    }

    let private shapeOf (choices: FileChoices) (source: TableSource) : Result<Shape, Problem list> =
        let written = source.Header.Cells
        // R's write.table gives its row names no heading.
        let lacksCorner =
            source.Origin.Name.IsNone
            && source.Sample.Length > 0
            && source.Sample
               |> Array.truncate 5
               |> Array.forall (fun row -> row.Cells.Length = written.Length + 1 && Array.last row.Cells <> "")
        let headings = if lacksCorner then Array.append [| "" |] written else written
        let isMatrix = TableHeadings.ofMatrix headings
        let isKey (column: int) =
            not isMatrix[column]
            && (headings[column] <> "" || source.Sample |> Array.exists (fun row -> row.At column <> ""))
        let named =
            headings
            |> Array.mapi (fun column heading -> if heading = "" then "column" + string<int>(column + 1) else heading)
        TableColumns.ofHeader choices.Parts.UsesSplit source.Origin.Place headings
        |> Result.map (fun columns ->
            let marks = CellText.marks source.Origin (Array.collect (TableColumns.texts columns) source.Sample)
            {
                Source = source
                Headings = named |> List.ofArray |> Names.distinct |> Array.ofList
                Columns = columns
                Keys = List.filter isKey [ 0 .. headings.Length - 1 ]
                Marks = marks
                Interval =
                    headings |> Array.tryFindIndex (fun heading -> CellRoles.bare heading = "projectioninterval")
                IsRecord =
                    let isRecord =
                        source.Sample
                        |> Array.filter (fun row -> TableLines.filled row > 1 && not (TableLines.looksLikeComment row))
                        |> TableLines.isRecordAmong source.Origin.Separator headings.Length
                    let holdsMatrix (row: SheetRow) =
                        row.Cells.Length = headings.Length
                        && not isMatrix[0]
                        && Array.forall CellText.isValue (TableColumns.texts columns row)
                        && (row.At 0).Length > 1
                        && TableLines.filled row > 1
                    fun row -> isRecord row || holdsMatrix row
            })

    /// Blank lines, comments, notes and repeats of the header are no matrices, and no failures either.
    let private isData (shape: Shape) (row: SheetRow) : bool =
        let isLone () =
            Array.FindLastIndex(row.Cells, fun cell -> cell.Length > 0) <= 0
        let isNote () =
            TableLines.isHashed row && not (shape.IsRecord row)
            || isLone ()
               && shape.Headings.Length > 1
               && (row.Cells.Length = 1 || shape.Keys.Length <> 1)
               && not (CellText.isValue (row.At 0))
        let header = shape.Source.Header
        not (
            row.IsBlank
            || isNote ()
            || row.At 0 = header.At 0 && row.Cells = header.Cells
            || shape.Source.Origin.Separator = '|' && Delimited.isNoise (String.Join('|', row.Cells))
        )

    let private placeOf (shape: Shape) (row: SheetRow) : string =
        shape.Source.Origin.Place
        + (if shape.Source.Origin.Name.IsSome then ", row " else ", line ")
        + string<int> row.Number

    let private environment
        (faults: Faults)
        (options: TableOptions)
        (shape: Shape)
        (name: string, row: SheetRow)
        : EnvironmentPlan =
        let place, width = placeOf shape row, shape.Headings.Length
        match shape.Interval |> Option.map (row.At >> CellText.number shape.Marks) with
        | Some(Ok years) when years <> 1.0 ->
            faults.Note(
                "projection-interval",
                "A step of this matrix lasts "
                + Show.number years
                + " years. Rates and times are per step, not per year."
            )
        | _ -> ()
        if row.Cells.Length > width && row.Cells[width..] |> Array.exists (fun cell -> cell <> "") then
            faults.Add(
                place,
                "The line has "
                + Say.counted row.Cells.Length "cell"
                + ", and the header "
                + string<int> width
                + ".",
                "Put a text or number that holds the separator in quotes."
            )
            Blueprint.environment name place Content.Unreadable
        else
            Blueprint.environment
                name
                place
                (TableColumns.content faults shape.Marks options.ClonalIsSurvival shape.Headings shape.Columns place row)

    /// A row's first problem, which says how many more there are.
    let private shortened (problems: Problem list) : Problem list =
        match problems with
        | first :: _ :: _ ->
            let more =
                if problems.Length > InputLimit.Problems then
                    "many more problems"
                else
                    Say.counted (problems.Length - 1) "more problem"
            [ { first with Remedy = first.Remedy + " The row has " + more + "." } ]
        | _ -> problems

    /// A group's lines are named by the key columns in which they differ.
    let private named (keys: int list) (rows: SheetRow list) : (string * SheetRow) list =
        let varying =
            keys
            |> List.filter (fun column -> rows |> List.exists (fun row -> row.At column <> rows.Head.At column))
            |> List.truncate 3
        let name (row: SheetRow) =
            if varying.IsEmpty then
                "line " + string<int> row.Number
            else
                String.Join(' ', List.map row.At varying)
        List.zip (Names.distinct (List.map name rows)) rows

    /// Rows are answered as they are read, so a fault further down that ends the reading becomes a last, failed row.
    let private endingInFault (keys: int) (rows: TableRow seq) : TableRow seq =
        seq {
            let faults = Faults()
            yield! Unreadable.upToFault faults.Add rows
            for problem in faults.Problems do
                let last = { problem with Cause = problem.Cause + " The table was read no further." }
                yield { Key = List.replicate keys ""; Model = fun () -> Error [ last ] }
        }

    /// The table of lines that each hold one environment: filtered, and grouped if that is asked for.
    let private ofLines
        (faults: Faults)
        (options: TableOptions)
        (columns: Conditions.Columns)
        (placeOf: SheetRow -> string, environment: Faults -> string * SheetRow -> EnvironmentPlan)
        (all: SheetRow seq)
        : Result<MatrixTable, Problem list> =
        if not options.GroupBy.IsEmpty && options.Read.Switching.IsNone then
            faults.Add(
                ReadOptions.askForSwitching
                    "`GroupBy` makes the lines of a group one model's environments, and nothing says how they follow each other."
            )
        if options.GroupBy.IsEmpty && not options.Read.Weights.IsEmpty then
            faults.Add(
                "`Weights`",
                "Without `GroupBy` each line is a model of one environment.",
                "Add `GroupBy`, or leave `Weights` out."
            )
        let model (rows: (string * SheetRow) list) =
            let own = Faults()
            let environments = List.map (environment own) rows
            let blueprint = Blueprint.ofBody environments.Head.Place (Body.Matrices(Blueprint.matrices environments))
            Validation.model own (ReadOptions.apply own options.Read blueprint) |> Result.mapError shortened
        let conditions = List.choose (Conditions.read faults columns) options.Where
        let groupBy =
            Selector.words "`GroupBy`" options.GroupBy
            |> NameList.rejoined columns.Headings
            |> List.choose (Conditions.column faults columns)
            |> List.distinct
        let keys = if groupBy.IsEmpty then columns.Keys else groupBy
        let lines = all |> Seq.filter (fun row -> conditions |> List.forall (fun holds -> holds row))
        let hasKeys (row: SheetRow) =
            for column in keys |> List.filter (fun column -> row.At column = "") do
                faults.Add(
                    placeOf row,
                    "The key " + Say.quoted columns.Headings[column] + " is empty, so the line is in no group.",
                    "Write the key on every line, or leave such lines out with `Where`."
                )
            faults.Count <= InputLimit.Problems
        let rows =
            if groupBy.IsEmpty || faults.Count > 0 then
                lines
                |> Seq.map (fun row -> { Key = List.map row.At keys; Model = fun () -> model [ "matrix", row ] })
                |> endingInFault keys.Length
            else
                lines
                |> Unreadable.upToFault faults.Add
                |> Seq.takeWhile hasKeys
                |> Seq.groupBy (fun row -> keys |> List.map (row.At >> Names.tidy))
                |> Seq.map (fun (_, group) -> {
                    Key = List.map (Seq.head group).At keys
                    Model = fun () -> model (named columns.Keys (List.ofSeq group))
                })
                |> Seq.toArray
                |> Seq.ofArray
        faults.Result(Some { KeyColumns = List.map (Array.get columns.Headings) keys; Rows = rows })

    let private ofShape (options: TableOptions) (shape: Shape) : Result<MatrixTable, Problem list> =
        let faults, source = Faults(), shape.Source
        // What would fail every line alike is refused at once.
        match ReadOptions.births options.Read, shape.Columns with
        | Some choice, TableColumns.Parts _ ->
            faults.Add(choice.Place, "The table already names its births, in matF.", "Leave this option out.")
        | Some choice, TableColumns.Cells(stages, _) ->
            choice.Rows @ choice.Columns
            |> List.choose (Selector.fault "stage" (Names.numbered stages))
            |> List.iter faults.Add
        | _ -> ()
        let below = Array.filter (isData shape) source.Sample
        let units = TableLines.unitLines below
        let sample = below[units.Length ..]
        if source.Sample.Length < 100 && sample.Length = 0 then
            faults.Add(
                source.Origin.Place,
                "The table has a header and no lines.",
                "Put a matrix on each line below it."
            )
        // A line that is passed over has no result, so that of the line beside it says so.
        let remarks, waiting = Collections.Concurrent.ConcurrentDictionary<int, Warning list>(), ResizeArray<Warning>()
        let passOver (content: string) (row: SheetRow) =
            waiting.Add(TableLines.passedOver (placeOf shape row) content)
        let withRemarks (rows: SheetRow seq) =
            seq {
                let held, fault = ref None, ref None
                let release () = [
                    for row: SheetRow in Option.toList held.Value do
                        if waiting.Count > 0 then
                            remarks[row.Number] <- List.ofSeq waiting
                            waiting.Clear()
                        row
                ]
                for row in Unreadable.upToFault (fun problem -> fault.Value <- Some problem) rows do
                    yield! release ()
                    held.Value <- Some row
                yield! release ()
                fault.Value |> Option.iter (UnreadableException >> raise)
            }
        let remarked (own: Faults) (name: string, row: SheetRow) =
            match remarks.TryGetValue row.Number with
            | true, notes -> notes |> List.iter (fun note -> own.NoteEach(note.Code, note.Message))
            | _ -> ()
            environment own options shape (name, row)
        Array.iter (passOver "units") below[.. units.Length - 1]
        source.Rows
        |> Seq.filter (fun row -> isData shape row && not (List.contains row.Number units))
        |> TableColumns.withoutTotals shape.Marks shape.Keys sample shape.Columns (passOver "totals")
        |> withRemarks
        |> ofLines
            faults
            options
            {
                File = source.Origin.File
                Headings = shape.Headings
                Keys = shape.Keys
                Sample = sample
            }
            (placeOf shape, remarked)

    /// A matrix on each sheet of a workbook, or for each key of a long or stacked table. A sheet fails alone.
    let private ofMatrices
        (choices: FileChoices)
        (options: TableOptions)
        (name: string)
        (bytes: byte[])
        : Result<MatrixTable, Problem list> =
        let faults = Faults()
        let found = [|
            for sheet in defaultArg (MatrixFiles.sheets faults choices name bytes) [] do
                let own = Faults()
                for matrix in MatrixFiles.ofSheet own choices sheet -> sheet.Place, own, matrix
        |]
        let headings =
            found
            |> Array.collect (fun (_, _, matrix) -> matrix.Keys |> List.map fst |> Array.ofList)
            |> Array.distinct
        let row (index: int) (_: string, _: Faults, matrix: MatrixFiles.Found) = {
            Number = index + 1
            Cells =
                headings
                |> Array.map (fun heading ->
                    matrix.Keys |> List.tryFind (fst >> (=) heading) |> Option.fold (fun _ key -> snd key) "")
        }
        let environment (into: Faults) (title: string, line: SheetRow) =
            let place, own, matrix = found[line.Number - 1]
            List.iter into.Add own.Problems
            for note in own.Notes @ faults.Notes do
                into.NoteEach(note.Code, note.Message)
            let content = if own.Count > 0 then Content.Unreadable else matrix.Content
            { Blueprint.environment title place content with BySurvivors = content.IsSplit }
        let forms =
            "A table has a matrix on each line, in columns a11, a12, ... or matA, matU, matF, matC; or is long or stacked, with a column that names each matrix."
        let isSound = found |> Array.exists (fun (_, own, _) -> own.Count = 0)
        let rows = Array.mapi row found
        match found with
        | [||] -> Error faults.Problems
        | [| _, own, _ |] when own.Count > 0 && Array.forall (fun (letter: byte) -> letter <= 32uy) bytes ->
            Problem.fail name "The table is empty." forms
        | _ when headings.Length > 0 && isSound && choices.Parts.UsesSplit ->
            Problem.fail "`Use`" (name + " has no split into matU and matF.") "Leave this option out."
        | _ when headings.Length > 0 && isSound ->
            ofLines
                (Faults())
                options
                { File = name; Headings = headings; Keys = [ 0 .. headings.Length - 1 ]; Sample = rows }
                ((fun row -> found[row.Number - 1] |> fun (place, _, _) -> place), environment)
                rows
        | _ when found.Length > 1 ->
            Error(
                found
                |> Array.map (fun (_, own, _) -> own.Problems.Head)
                |> Array.distinct
                |> Array.truncate 3
                |> List.ofArray
            )
        | _ ->
            Problem.fail
                name
                "No line names the columns of a matrix."
                (if isSound then "It is one matrix, which `popfun analyze` reads." else forms)

    /// The key columns are those of the first lines, since the lines are streamed.
    let private ofJson
        (choices: FileChoices)
        (options: TableOptions)
        (name: string)
        (opening: string, text: IO.TextReader)
        : Result<MatrixTable, Problem list> =
        let faults = Faults()
        let top = JsonLines.read name (new IO.StringReader(opening)) |> Seq.truncate 100 |> Seq.toArray
        let written = top |> Array.collect (fun line -> line.Key |> List.map fst |> Array.ofList) |> Array.distinct
        let headings = if written.Length = 0 then [| "line" |] else written
        let rowOf (line: JsonLines.Line) =
            let cell (heading: string) =
                match line.Key |> List.tryFind (fun (own, _) -> own = heading) with
                | Some(_, cell) -> cell
                | None -> if written.Length = 0 then string<int> line.Number else ""
            { Number = line.Number; Cells = Array.map cell headings }
        let columns: Conditions.Columns = {
            File = name
            Headings = headings
            Keys = [ 0 .. headings.Length - 1 ]
            Sample = Array.map rowOf top
        }
        let conditions = List.choose (Conditions.read faults columns) options.Where
        for setting, isGiven in
            [
                "`GroupBy`", not options.GroupBy.IsEmpty
                "`Range`", choices.Range.IsSome
                "`Use`", choices.Parts.UsesSplit
            ] do
            if isGiven then
                faults.Add(setting, "Each line of " + name + " is a whole model.", "Leave this option out.")
        if not (TableHeadings.beginJsonLines opening) && not (top |> Array.exists _.Model.IsOk) then
            faults.Add(
                name,
                "This is JSON, but no line of it is {\"key\": {...}, \"model\": {...}}.",
                "For one model, use `popfun analyze`."
            )
        let load (path: string) =
            Problem.fail path "A line of a table cannot open files." "Write the numbers in the model."
        let model (line: JsonLines.Line) =
            let own = Faults()
            for heading, _ in line.Key |> List.filter (fun (heading, _) -> not (Array.contains heading written)) do
                own.Add(
                    name + ", line " + string<int> line.Number,
                    "The first lines have no key " + Say.quoted heading + ".",
                    "Give every line the same keys."
                )
            own.Take line.Model
            |> Option.bind (ModelReader.ofTree own name load)
            |> Option.map (ReadOptions.apply own options.Read >> Validation.model own)
            |> Option.defaultWith (fun () -> Error own.Problems)
            |> Result.mapError shortened
        let rows =
            seq {
                for line in JsonLines.read name text do
                    let row = rowOf line
                    if conditions |> List.forall (fun holds -> holds row) then
                        yield { Key = List.ofArray row.Cells; Model = fun () -> model line }
            }
        faults.Result(Some { KeyColumns = List.ofArray headings; Rows = endingInFault headings.Length rows })

    let readWith
        (choices: FileChoices)
        (options: TableOptions)
        (name: string)
        (stream: IO.Stream)
        : Result<MatrixTable, Problem list> =
        TableSource.ofStream choices name stream
        |> Result.bind (fun input ->
            match input with
            | BatchInput.Table source -> shapeOf choices source |> Result.bind (ofShape options)
            | BatchInput.JsonLines(opening, text) -> ofJson choices options name (opening, text)
            | BatchInput.Other bytes -> ofMatrices choices options name bytes)

    let read (options: TableOptions) (name: string) (stream: IO.Stream) : Result<MatrixTable, Problem list> =
        readWith FileChoices.none options name stream
