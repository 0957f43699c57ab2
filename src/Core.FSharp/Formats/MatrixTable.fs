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
    }

    let private shapeOf (source: TableSource) : Result<Shape, Problem list> =
        let written = source.Header.Cells
        // R's write.table gives its row names no heading.
        let lacksCorner =
            source.Origin.Name.IsNone
            && source.Sample.Length > 0
            && source.Sample
               |> Array.truncate 5
               |> Array.forall (fun row -> row.Cells.Length = written.Length + 1 && Array.last row.Cells <> "")
        let headings = if lacksCorner then Array.append [| "" |] written else written
        let isKey (column: int) =
            not (TableColumns.isMatrix headings[column])
            && (headings[column] <> "" || source.Sample |> Array.exists (fun row -> row.At column <> ""))
        let named =
            headings
            |> Array.mapi (fun column heading -> if heading = "" then "column" + string<int>(column + 1) else heading)
        TableColumns.ofHeader source.Origin.Place headings
        |> Result.map (fun columns ->
            let marks = CellText.marks source.Origin (Array.collect (TableColumns.texts columns) source.Sample)
            {
                Source = source
                Headings = named |> List.ofArray |> Names.distinct |> Array.ofList
                Columns = columns
                Keys = List.filter isKey [ 0 .. headings.Length - 1 ]
                Marks = marks
            })

    let private keyColumn (faults: Faults) (shape: Shape) (place: string) (name: string) : int option =
        let keys = shape.Keys |> List.map (Array.get shape.Headings)
        let found = Names.finder shape.Headings name
        if found.IsNone then
            faults.Add(
                place,
                shape.Source.Origin.File + " has no column " + Say.quoted name + ".",
                Names.suggest "columns" keys name
            )
        found

    let private condition (faults: Faults) (shape: Shape) (text: string) : (SheetRow -> bool) option =
        match text.IndexOf '=' with
        | cut when cut > 0 ->
            let isNegated, wanted = text[cut - 1] = '!', Names.tidy (text.Substring(cut + 1).TrimStart '=')
            keyColumn faults shape "`Where`" (text.Substring(0, if isNegated then cut - 1 else cut))
            |> Option.map (fun column -> fun (row: SheetRow) -> (Names.tidy (row.At column) = wanted) <> isNegated)
        | _ ->
            faults.Add("`Where`", Say.quoted text + " is not a condition.", "Write COLUMN=VALUE or COLUMN!=VALUE.")
            None

    /// Blank lines, comments, notes and repeats of the header are no matrices, and no failures either.
    let private isData (shape: Shape) (row: SheetRow) : bool =
        let isLone () =
            Array.FindLastIndex(row.Cells, fun cell -> cell.Length > 0) <= 0
        let isNote () =
            (row.At 0).StartsWith("# ", StringComparison.Ordinal)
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

    let private model
        (options: TableOptions)
        (shape: Shape)
        (rows: (string * SheetRow) list)
        : Result<Model, Problem list> =
        let faults = Faults()
        let environments = List.map (environment faults options shape) rows
        let blueprint = Blueprint.ofBody environments.Head.Place (Body.Matrices(Blueprint.matrices environments))
        Validation.model faults (ReadOptions.apply faults options.Read blueprint)

    /// A group's lines are named by the key columns in which they differ.
    let private named (shape: Shape) (rows: SheetRow list) : (string * SheetRow) list =
        let varying =
            shape.Keys
            |> List.filter (fun column -> rows |> List.exists (fun row -> row.At column <> rows.Head.At column))
            |> List.truncate 3
        let name (row: SheetRow) =
            if varying.IsEmpty then
                "line " + string<int> row.Number
            else
                String.Join(' ', List.map row.At varying)
        List.zip (Names.distinct (List.map name rows)) rows

    /// Refuses the options that would fail every line alike.
    let private checkOptions (faults: Faults) (options: TableOptions) (shape: Shape) : unit =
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
        match ReadOptions.births options.Read, shape.Columns with
        | Some choice, TableColumns.Parts _ ->
            faults.Add(choice.Place, "The table already names its births, in matF.", "Leave this option out.")
        | Some choice, TableColumns.Cells(stages, _) ->
            choice.Rows @ choice.Columns
            |> List.choose (Selector.fault "stage" (Names.numbered stages))
            |> List.iter faults.Add
        | _ -> ()

    let private ofShape (options: TableOptions) (shape: Shape) : Result<MatrixTable, Problem list> =
        let faults = Faults()
        checkOptions faults options shape
        let conditions = List.choose (condition faults shape) options.Where
        let groupBy =
            Selector.words "`GroupBy`" options.GroupBy
            |> List.choose (fun word -> keyColumn faults shape word.Place word.Text)
            |> List.distinct
        let keys = if groupBy.IsEmpty then shape.Keys else groupBy
        let lines =
            shape.Source.Rows
            |> Seq.filter (fun row -> isData shape row && conditions |> List.forall (fun holds -> holds row))
        let rows =
            if groupBy.IsEmpty then
                lines
                |> Seq.map (fun row -> {
                    Key = List.map row.At keys
                    Model = fun () -> model options shape [ "matrix", row ]
                })
            else
                lines
                |> Seq.groupBy (fun row -> keys |> List.map (row.At >> Names.tidy))
                |> Seq.map (fun (_, group) -> {
                    Key = List.map (Seq.head group).At keys
                    Model = fun () -> model options shape (named shape (List.ofSeq group))
                })
        if shape.Source.Sample.Length < 100 && not (Array.exists (isData shape) shape.Source.Sample) then
            faults.Add(
                shape.Source.Origin.Place,
                "The table has a header and no lines.",
                "Put a matrix on each line below it."
            )
        faults.Result(Some { KeyColumns = List.map (Array.get shape.Headings) keys; Rows = rows })

    let read (options: TableOptions) (name: string) (stream: IO.Stream) : Result<MatrixTable, Problem list> =
        TableSource.ofStream name stream |> Result.bind shapeOf |> Result.bind (ofShape options)
