namespace PopFun.Core

open System
open System.Collections.Generic
open YamlDotNet.Core
open YamlDotNet.Core.Events

/// A YAML or JSON value, with its line.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Tree =
    /// A null is the empty text.
    | Scalar of line: int * text: string
    | Items of line: int * items: Tree[]
    | Fields of line: int * fields: TreeField[]

    member this.Line: int =
        match this with
        | Scalar(line, _)
        | Items(line, _)
        | Fields(line, _) -> line

and [<NoEquality; NoComparison>] internal TreeField = { Key: string; KeyLine: int; Value: Tree }

/// Builds a tree from the parser's events. Aliases share their anchor's tree, but count at its full size.
[<Sealed>]
type private TreeBuilder(faults: Faults, source: string, parser: IParser) =
    let anchors = Dictionary<string, Tree * int64>()
    let mutable cells = 0L
    let mutable isSound = true
    // Most cells of a large matrix are zeros, and those of one line can share a node.
    let mutable zero = Tree.Scalar(1, "0")

    let current () : ParsingEvent = nonNull parser.Current
    let placeOf (line: int) = source + ", line " + string<int> line

    /// Stops the reading: the parser is left where it is, and every loop ends.
    let abandon (line: int) (cause: string) (remedy: string) : Tree =
        if isSound then
            faults.Add(placeOf line, cause, remedy)
        isSound <- false
        Tree.Scalar(line, "")

    let overLimit (line: int) (limit: string -> Problem) : Tree =
        let problem = limit source
        abandon line problem.Cause problem.Remedy

    let spend (line: int) (amount: int64) =
        Stop.spend 1000.0
        cells <- cells + amount
        if cells > int64 InputLimit.Cells then
            abandon
                line
                "With its aliases written out, the file is over the limit of 50,000,000 (5e7) cells."
                "Use fewer or smaller matrices."
            |> ignore

    let scalar (line: int) (inBrackets: bool) (event: Scalar) : Tree =
        let text, isPlain = event.Value, event.Style = ScalarStyle.Plain
        spend line (1L + int64 (text.Length / 32))
        if
            isPlain
            && inBrackets
            && MemoryExtensions.Count(text.AsSpan(), '(') > MemoryExtensions.Count(text.AsSpan(), ')')
        then
            abandon
                line
                (Say.quoted text + " has an open bracket: between [ ] or { }, a comma ends a value.")
                "Put an expression with commas in quotes, as in \"min(a, b)\"."
        elif text = "0" then
            if zero.Line <> line then
                zero <- Tree.Scalar(line, text)
            zero
        else
            Tree.Scalar(line, (if isPlain && (text = "~" || text = "null") then "" else text))

    /// Fields written out come before those merged in with `<<`.
    let merged (fields: ResizeArray<TreeField>) : TreeField[] =
        let seen = Dictionary<string, int>()
        let isNew (field: TreeField) =
            let added = seen.TryAdd(field.Key, field.KeyLine)
            if not added then
                faults.Add(
                    placeOf field.KeyLine,
                    Say.quoted field.Key + " is already given on line " + string<int> seen[field.Key] + ".",
                    "Remove or rename one of them."
                )
            added
        let rec inherited (tree: Tree) : TreeField[] =
            match tree with
            | Tree.Fields(_, more) -> more
            | Tree.Items(_, items) when not (Array.exists (fun (item: Tree) -> item.IsItems) items) ->
                Array.collect inherited items
            | _ ->
                faults.Add(placeOf tree.Line, "`<<` merges maps, and this is not one.", "Give it an alias of a map.")
                [||]
        let merges, own = fields.ToArray() |> Array.partition (fun field -> field.Key = "<<")
        let distinct = Array.filter isNew own
        Array.append
            distinct
            (merges
             |> Array.collect (fun field -> inherited field.Value)
             |> Array.filter (fun field -> seen.TryAdd(field.Key, 0)))

    /// `isMatrix` says that the node is, or is a row of, a matrix of stages.
    let rec node (depth: int) (inBrackets: bool) (isMatrix: bool) : Tree =
        let event, before = current (), cells
        let line = int event.Start.Line
        let hasMore () =
            isSound && parser.MoveNext() && (current ()).NestingIncrease >= 0
        let tree =
            match event with
            | :? Scalar as value when isMatrix && TableLimit.outgrowsMatrix value.Value ->
                overLimit line TableLimit.largeMatrix
            | :? Scalar as value -> scalar line inBrackets value
            | :? AnchorAlias as alias ->
                match anchors.TryGetValue alias.Value.Value with
                | true, (shared, size) ->
                    spend line size
                    shared
                | _ ->
                    abandon
                        line
                        ("No anchor " + Say.quoted alias.Value.Value + " comes before this alias.")
                        "Define it first, or put a value that begins with * in quotes."
            | _ when depth >= InputLimit.Nesting ->
                abandon line "The file is nested deeper than the limit of 64." "A matrix needs only a list of rows."
            | :? SequenceStart as start ->
                let items = ResizeArray()
                while hasMore () do
                    items.Add(node (depth + 1) (start.Style = SequenceStyle.Flow) isMatrix)
                    if isMatrix && items.Count > InputLimit.Stages then
                        overLimit line TableLimit.largeMatrix |> ignore
                    elif items.Count > TableLimit.Items then
                        overLimit line TableLimit.longList |> ignore
                spend line (if items.Count = 0 then 1L else 0L)
                Tree.Items(line, items.ToArray())
            | _ ->
                let isFlow = (event :?> MappingStart).Style = MappingStyle.Flow
                let fields = ResizeArray()
                while hasMore () do
                    match node (depth + 1) isFlow false with
                    | Tree.Scalar(keyLine, key) when isSound && parser.MoveNext() ->
                        let holdsMatrix = List.contains key [ "matrix"; "births"; "survival"; "losses" ]
                        fields.Add { Key = key.Trim(); KeyLine = keyLine; Value = node (depth + 1) isFlow holdsMatrix }
                    | key -> abandon key.Line "A name is expected before the colon." "Write `name: value`." |> ignore
                spend line 1L
                Tree.Fields(line, (if isSound then merged fields else [||]))
        match event with
        | :? NodeEvent as anchored when not anchored.Anchor.IsEmpty ->
            anchors[anchored.Anchor.Value] <- (tree, cells - before)
        | _ -> ()
        tree

    /// The documents that are not empty.
    member _.Documents() : Tree list option =
        let documents = [
            while isSound && parser.MoveNext() do
                if current () :? DocumentStart && parser.MoveNext() then
                    match node 0 false false with
                    | Tree.Scalar(_, "") -> ()
                    | tree -> tree
        ]
        if isSound then Some documents else None

[<RequireQualifiedAccess>]
module internal Tree =
    /// The one document of a YAML or JSON text.
    let parse (faults: Faults) (source: string) (text: string) : Tree option =
        let fail (place: string) (cause: string) (remedy: string) =
            faults.Add(place, cause, remedy)
            None
        let parser = Parser(new IO.StringReader(text.TrimStart '\uFEFF'))
        let invalid (line: int64) (reason: string) =
            fail
                (source + ", line " + string<int64> line)
                ("This is not valid YAML or JSON: " + reason)
                "Check the indentation (spaces, not tabs), the brackets and the quotes."
        try
            let documents =
                match TableLimit.findLongList text with
                | Some offset ->
                    faults.Add(
                        TableLimit.longList (TableLimit.placeOfLine source (1 + text.AsSpan(0, offset).Count '\n'))
                    )
                    None
                | None -> TreeBuilder(faults, source, parser).Documents()
            match documents with
            | None -> None
            | Some [] -> fail source "The file is empty." "`popfun example` prints models to start from."
            | Some [ only ] -> Some only
            | Some(_ :: second :: _) ->
                fail
                    (source + ", line " + string<int> second.Line)
                    "A second document begins here."
                    "Keep one model in each file."
        with
        | :? YamlException as error when error.Message.Contains "tab as indentation" ->
            // The error stands at the start of the map, which may be far from the tab.
            let lines = text.Split '\n'
            invalid
                (int64 (1 + max 0 (Array.FindIndex(lines, fun line -> line.TrimStart(' ').StartsWith '\t'))))
                error.Message
        | :? YamlException as error -> invalid (max error.Start.Line error.End.Line) error.Message
        // YamlDotNet's scanner meets some unclosed brackets and bad escapes with these.
        | :? InvalidOperationException
        | :? ArgumentException ->
            let line =
                match parser.Current with
                | null -> 1L
                | last -> last.End.Line
            invalid line "a bracket or a quote is not closed."
