/// Values by group in a model file: a list, a map by label, or a matrix of groups.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GroupValues

/// The positions of the groups among a table's labels. Labels that name no group leave the order as it is.
let private order (entry: Entry) (groups: string[]) (labels: string[] option) : int[] option =
    labels
    |> Option.bind (fun written ->
        let found = Array.choose (Names.labelFinder written) groups |> Array.distinct
        let labelled = " labelled " + Say.list written + ", and the groups are " + Say.list groups + "."
        let date = if found.Length < groups.Length then Names.turnedIntoDate written else None
        if found.Length = 0 && date.IsSome then
            entry.Reading.Faults.Refuse(entry.Place, "It is" + labelled, date.Value)
        elif found.Length = 0 then
            entry.Reading.Faults.Note(
                "labels-differ",
                entry.Place + " is" + labelled + " They are paired in that order."
            )
        elif found.Length < groups.Length then
            entry.Fail("It is" + labelled, defaultArg date "Use the same names, in any order.")
        if found.Length = groups.Length then Some found else None)

/// A square matrix of groups, in their order.
let square (entry: Entry) (names: string[]) (table: FormulaMatrixPlan) : FormulaMatrixPlan =
    let byRow, byColumn = order entry names table.RowLabels, order entry names table.ColumnLabels
    let either (first: int[] option) (second: int[] option) =
        first |> Option.orElse second |> Option.defaultValue (Array.init names.Length id)
    FormulaMatrixPlan.select (either byRow byColumn) (either byColumn byRow) table

/// A table with the labels of one axis in its rows and of another in its columns, as one row.
let private flattened
    (entry: Entry)
    (rows: string[], columns: string[])
    (table: FormulaMatrixPlan)
    : FormulaMatrixPlan =
    let inOrder (names: string[]) (labels: string[] option) =
        defaultArg (order entry names labels) (Array.init names.Length id)
    let formulaAt = FormulaMatrixPlan.formulaAt table
    Array.allPairs (inOrder rows table.RowLabels) (inOrder columns table.ColumnLabels)
    |> Array.map (fun (row, column) -> formulaAt row column)
    |> FormulaMatrixPlan.ofRow table.Place

/// A list as one row, or a square matrix, in the order of the labels along some axes.
let private fitted
    (entry: Entry)
    (along: int[])
    (allowsMatrix: bool)
    (written: FormulaMatrixPlan)
    : FormulaMatrixPlan option =
    let groups = entry.Reading.Known.Groups
    let table, names =
        (if FormulaMatrixPlan.columns written = 1 then
             FormulaMatrixPlan.transpose written
         else
             written),
        groups.NamesAlong along
    let rows, columns, count = FormulaMatrixPlan.rows table, FormulaMatrixPlan.columns table, names.Length
    match along |> Array.map (fun axis -> groups.Axes[axis].Labels) with
    | _ when rows = 1 && columns = count ->
        Some(
            FormulaMatrixPlan.select
                [| 0 |]
                (defaultArg (order entry names table.ColumnLabels) (Array.init count id))
                table
        )
    | _ when allowsMatrix && rows = count && columns = count -> Some(square entry names table)
    | [| first; second |] when rows = first.Length && columns = second.Length ->
        Some(flattened entry (first, second) table)
    | _ ->
        let size, wanted =
            if rows = 1 then
                "The list has " + Say.counted columns "number", "one number"
            else
                "The matrix has " + Say.shape rows columns,
                (if allowsMatrix then "a row and a column" else "one number")
        entry.Fail(
            size + ", for " + Say.counted count "group" + ".",
            "Give " + wanted + " for each group, in order: " + Say.list names + "."
        )
        None

/// The axes that the field `by` names.
let axes (by: Entry) : int[] =
    let groups = by.Reading.Known.Groups
    Entry.words by
    |> List.choose (Selector.single by.Reading.Faults "axis name" (groups.Axes |> Array.map _.Name))
    |> List.distinct
    |> Array.ofList

/// The axes of something that has no `by`: the only one, or those of its first label.
let inferredAxes (entry: Entry) (labels: string[] option) : int[] option =
    let groups = entry.Reading.Known.Groups
    match labels |> Option.bind (Array.tryPick (fun label -> groups.Labels(' ', Names.tidy label))) with
    | _ when groups.Axes.Length = 1 -> Some groups.Every
    | Some choice -> Some(choice |> List.map fst |> List.distinct |> Array.ofList)
    | None ->
        entry.Fail(
            "The groups are crossed, and this does not say along which axis it runs.",
            "Add `by: "
            + groups.Axes[0].Name
            + "`, as in {by: "
            + groups.Axes[0].Name
            + ", values: [...]}. The axes are: "
            + Say.list (groups.Axes |> Array.map _.Name)
            + "."
        )
        None

/// The labels of a key. With one axis it may also be a position.
let private keyReader (reading: Reading) : Entry -> GroupChoice option =
    let groups = reading.Known.Groups
    let single = Selector.single reading.Faults "group" (groups.Axes |> Array.collect _.Labels)
    fun item ->
        groups.Labels(' ', Names.tidy item.Key)
        |> Option.filter (fun choice -> (List.distinctBy fst choice).Length = choice.Length)
        |> Option.orElseWith (fun () ->
            single (Entry.key item)
            |> Option.bind (fun index -> groups.Find((groups.Axes |> Array.collect _.Labels)[index]))
            |> Option.map List.singleton)

/// A map by label: its axes, and the entry of each combination along them that has one. `isLeaf` knows a value from a map
/// by the labels of a further axis.
let byLabel (isLeaf: Entry -> bool) (entry: Entry) : int[] * Entry option[] =
    let groups, labelsOf = entry.Reading.Known.Groups, keyReader entry.Reading
    let rec leaves (chosen: GroupChoice) (map: Entry) : (GroupChoice * Entry) list = [
        for item in Entry.named map do
            for choice in Option.toList (labelsOf item) |> List.map ((@) chosen) do
                if isLeaf item || choice.Length >= groups.Axes.Length then
                    choice, item
                else
                    yield! leaves choice item
    ]
    let found = leaves [] entry
    let along = found |> List.collect (fst >> List.map fst) |> List.distinct |> List.sort |> Array.ofList
    let cells = Array.create (groups.SizeAlong along) None
    for choice, item in found do
        for index in
            groups.Matching choice |> Array.map (fun group -> groups.IndexAlong(along, group)) |> Array.distinct do
            if cells[index].IsSome then
                item.Fail(
                    "The group " + Say.quoted (groups.Text(" ", groups.ChoiceAt(along, index))) + " has two values.",
                    "Keep one."
                )
            cells[index] <- Some item
    along, cells

/// Reports the first combination that a map leaves out.
let requireAll (entry: Entry) (along: int[]) (cells: 'T option[]) : unit =
    let groups = entry.Reading.Known.Groups
    for index in Option.toList (Array.tryFindIndex Option.isNone cells) do
        let name =
            if along.Length = 0 then
                groups.Names[0]
            else
                groups.Text(" ", groups.ChoiceAt(along, index))
        entry.Fail("The group " + Say.quoted name + " has no value.", "Give one for each group.")

/// Only starting sizes may leave groups out, which are then empty.
let private ofMap (isStart: bool) (entry: Entry) : GroupTable =
    let along, cells = byLabel (fun item -> not item.Tree.IsFields) entry
    if not isStart then
        requireAll entry along cells
    let terms = cells |> Array.map (Option.fold (fun _ -> Entry.term) (Blueprint.number entry.Place 0.0))
    let plan = FormulaMatrixPlan.ofRow entry.Place (terms |> Array.map _.Formula)
    { Along = along; Plan = { plan with PlaceOf = fun _ column -> terms[column].Place } }

/// The field `by` of a map that has `values` or a file beside it, and the map without it.
let apartFromAxes (entry: Entry) : Entry option * Entry =
    match entry.Tree with
    | Tree.Fields(line, fields) when
        fields |> Array.exists (fun own -> List.contains own.Key [ "values"; "file"; "text" ])
        ->
        Entry.named entry |> List.tryFind (fun own -> own.Key = "by"),
        {
            entry with
                Tree = Tree.Fields(line, fields |> Array.filter (fun own -> own.Key <> "by"))
        }
    | _ -> None, entry

/// The map by label that a map holds, under `values` or as a column of a file.
let private innerMap (hasAxes: bool) (entry: Entry) : Entry option =
    match (if entry.Tree.IsFields then Entry.named entry else []) with
    | [ only ] when hasAxes && only.Key = "values" && only.Tree.IsFields && not (MatrixEntry.isMatrixMap only.Tree) ->
        Some only
    | _ when GroupFile.isFile entry -> GroupFile.tryColumn entry.Reading.Known.Groups entry
    | _ when entry.Tree.IsFields && not hasAxes && not (MatrixEntry.isMatrixMap entry.Tree) -> Some entry
    | _ -> None

let private read (isStart: bool) (usual: int[] option) (written: Entry) : GroupTable option =
    let faults, groups = written.Reading.Faults, written.Reading.Known.Groups
    let before, (by, entry) = faults.Count, apartFromAxes written
    let stated = Option.map axes by
    match innerMap by.IsSome entry with
    | Some map ->
        let table = ofMap isStart map
        if faults.Count = before && stated |> Option.exists (fun along -> Array.sort along <> table.Along) then
            by.Value.Fail("The labels here belong to another axis.", "Correct `by`, or leave it out.")
        Some table
    | None when faults.Count > before -> None
    | None ->
        MatrixEntry.ofGroups groups.Count entry
        |> Option.bind (fun plan ->
            stated
            |> Option.orElseWith (fun () ->
                let sides = List.choose id [ plan.RowLabels; plan.ColumnLabels ]
                match sides |> List.choose (Array.tryPick (Names.tidy >> groups.Find)) |> List.map fst with
                | [ rows; columns ] when rows <> columns -> Some [| rows; columns |]
                | _ -> usual |> Option.orElseWith (fun () -> inferredAxes entry (Some(Array.concat sides))))
            |> Option.bind (fun along ->
                fitted entry along (not isStart) plan
                |> Option.map (fun found -> { GroupTable.Along = along; GroupTable.Plan = found })))

/// None for one number or expression. After a fault it is a stand-in. A list with no `by` runs along the `usual` axes.
let tableAlong (isStart: bool) (usual: int[] option) (entry: Entry) : GroupTable option =
    let standIn () : GroupTable option =
        Some {
            Along = [||]
            Plan = FormulaMatrixPlan.ofRow entry.Place [| Expr.Number(entry.Reading.Faults.StandIn()) |]
        }
    match entry.Tree with
    | Tree.Scalar(_, text) when not (text.TrimStart().StartsWith '[') -> None
    | _ when entry.Reading.Known.Groups.IsEmpty ->
        entry.Fail("This holds several numbers, but the model has no `groups`.", "Give one number, or name the groups.")
        standIn ()
    | _ -> read isStart usual entry |> Option.orElseWith standIn

let table (isStart: bool) (entry: Entry) : GroupTable option = tableAlong isStart None entry

/// The definitions of some named parameters, and their tables. In that of a table, its own name stands for the table.
let definitions (entries: (string * Entry) list) : (string * Term) list * (string * GroupTable) list =
    let found = [ for name, entry in entries -> name, entry, table false entry ]
    [
        for name, entry, own in found ->
            name, (if own.IsSome then { Formula = Expr.Name name; Place = entry.Place } else Entry.term entry)
    ],
    [
        for name, _, own in found do
            for listed in Option.toList own -> name, listed
    ]

/// Starting sizes: one formula for all groups, or one for each.
let inEachGroup (entry: Entry) : FormulaMatrixPlan =
    let groups = entry.Reading.Known.Groups
    match table true entry with
    | None -> FormulaMatrixPlan.ofRow entry.Place [| (Entry.term entry).Formula |]
    | Some own ->
        let formulaAt = FormulaMatrixPlan.formulaAt own.Plan
        FormulaMatrixPlan.ofRow
            own.Plan.Place
            (Array.init groups.Count (fun group -> formulaAt 0 (groups.IndexAlong(own.Along, group))))

/// An entry of the starting population. A list or a map by group under a stage becomes one for each group.
let startingSizes (entry: Entry) : (Word * Term) list =
    let groups = entry.Reading.Known.Groups
    match (if groups.IsEmpty then None else table true entry) with
    | None -> [ Entry.key entry, Entry.term entry ]
    | Some own ->
        let formulaAt = FormulaMatrixPlan.formulaAt own.Plan
        [
            for index, labels in Array.indexed (groups.NamesAlong own.Along) ->
                { Entry.key entry with Text = Names.tidy (entry.Key + " " + labels) },
                { Formula = formulaAt 0 index; Place = own.Plan.PlaceOf 0 index }
        ]
