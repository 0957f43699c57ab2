/// The compartments, groups and flows of a model file.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CompartmentEntry

let fields () : string list = [ "compartments"; "infected"; "flows"; "groups" ]

[<NoEquality; NoComparison>]
type Read = { Matrices: MatrixPlan; Parameters: (string * Term) list; Plan: CompartmentPlan }

let hasGroups (tree: Tree) : bool =
    match tree with
    | Tree.Fields(_, top) -> top |> Array.exists (fun field -> field.Key = "groups")
    | _ -> false

let private groups (entry: Entry) : string[] =
    let names = Entry.words entry |> List.map (fun word -> Names.tidy word.Text) |> Array.ofList
    for name in Option.toList (Names.firstRepeated names) do
        entry.Fail("The group " + Say.quoted name + " is named twice.", "Give each group its own name.")
    names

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

/// A list by group as one row, or a square matrix, in the order of the groups.
let private fitted
    (entry: Entry)
    (groups: string[])
    (allowsMatrix: bool)
    (written: FormulaMatrixPlan)
    : FormulaMatrixPlan option =
    let table =
        if FormulaMatrixPlan.columns written = 1 then
            FormulaMatrixPlan.transpose written
        else
            written
    let rows, columns, count = FormulaMatrixPlan.rows table, FormulaMatrixPlan.columns table, groups.Length
    let inOrder = Array.init count id
    if count = 0 then
        entry.Fail("This holds several numbers, but the model has no `groups`.", "Give one number, or name the groups.")
        None
    elif rows = 1 && columns = count then
        Some(FormulaMatrixPlan.select [| 0 |] (defaultArg (order entry groups table.ColumnLabels) inOrder) table)
    elif allowsMatrix && rows = count && columns = count then
        let byRow, byColumn = order entry groups table.RowLabels, order entry groups table.ColumnLabels
        Some(
            FormulaMatrixPlan.select
                (defaultArg (Option.orElse byColumn byRow) inOrder)
                (defaultArg (Option.orElse byRow byColumn) inOrder)
                table
        )
    else
        let size, wanted =
            if rows = 1 then
                "The list has " + Say.counted columns "number", "one number"
            else
                "The matrix has " + Say.shape rows columns,
                (if allowsMatrix then "a row and a column" else "one number")
        entry.Fail(
            size + ", for " + Say.counted count "group" + ".",
            "Give " + wanted + " for each group, in order: " + Say.list groups + "."
        )
        None

let private row (place: string) (formulas: Expr[]) : FormulaMatrixPlan =
    formulas
    |> Array.mapi (fun column formula -> { Row = 0; Column = column; Formula = formula })
    |> FormulaMatrix.withTerms (Dense.zeros 1 formulas.Length)
    |> FormulaMatrixPlan.unlabelled place (fun _ _ -> place)

/// A map by group. Only starting sizes may leave groups out, which are then empty.
let private byName (groups: string[]) (isStart: bool) (entry: Entry) : FormulaMatrixPlan =
    let find, formulas = Selector.single entry.Reading.Faults "group" groups, Array.create groups.Length None
    for item in Entry.named entry do
        find (Entry.key item)
        |> Option.iter (fun group -> formulas[group] <- Some (Entry.term item).Formula)
    for group in Option.toList (Array.tryFindIndex Option.isNone formulas) do
        if not isStart then
            entry.Fail("The group " + Say.quoted groups[group] + " has no value.", "Give one for each group.")
    row entry.Place (formulas |> Array.map (Option.defaultValue Expr.zero))

/// None for one number or expression, and after a fault.
let private table (groups: string[]) (isStart: bool) (entry: Entry) : FormulaMatrixPlan option =
    match entry.Tree with
    | Tree.Scalar(_, text) when not (text.TrimStart().StartsWith '[') -> None
    | Tree.Fields _ when groups.Length > 0 && not (MatrixEntry.isMatrixMap entry.Tree) ->
        Some(byName groups isStart entry)
    | _ ->
        MatrixEntry.ofGroups entry
        |> Option.bind (fitted entry groups (not isStart))
        |> Option.orElseWith (fun () -> Some(row entry.Place [| Expr.Number(entry.Reading.Faults.StandIn()) |]))

let private flow (entry: Entry) : FlowPlan =
    let field = Entry.fields [ "from"; "to"; "rate"; "each"; "new"; "name" ] entry
    let from, into =
        field "from" |> Option.map Entry.words |> Option.defaultValue [], field "to" |> Option.bind Entry.word
    match field "from", field "to", field "rate", field "each" with
    | _ when not entry.Tree.IsFields -> ()
    | None, None, _, _ -> entry.Fail("The flow names no compartment.", "Give `from`, `to` or both.")
    | _, _, Some _, Some _ ->
        entry.Fail(
            "The flow has both `rate` and `each`.",
            "Keep `rate` for the whole flow, or `each` for a rate per head."
        )
    | None, _, _, Some _ ->
        entry.Fail(
            "`each` is a rate per head of `from`, and the flow has no `from`.",
            "Write the whole flow as `rate`."
        )
    | _, _, Some _, _ when from.Length > 1 ->
        entry.Fail(
            "One `rate` cannot be shared among several compartments.",
            "Give a rate per head as `each`, or write a flow for each."
        )
    | _ -> ()
    {
        From = from
        To = into
        Rate =
            Entry.requiredTerm
                (field >> Option.orElse (field "each"))
                "rate"
                "the whole flow in a unit of time; or `each`, per head"
                entry
        IsPerHead = (field "each").IsSome
        IsNew = field "new" |> Option.bind (Entry.choice [ "true", true; "false", false ])
        FlowName = field "name" |> Option.bind Entry.word |> Option.map _.Text
        Place = entry.Place
    }

/// An environment, with the entries of the parameters that it replaces.
let private environment (entry: Entry) : EnvironmentPlan * Entry list =
    let field =
        if Entry.isBlank entry then
            (fun _ -> None)
        else
            Entry.fields [ "parameters"; "duration" ] entry
    Blueprint.environment entry.Key entry.Place (Content.Split(None, None)),
    field "parameters" |> Option.map Entry.named |> Option.defaultValue []

let private duration (entry: Entry) : Term option =
    if entry.Tree.IsFields then
        Entry.named entry |> List.tryFind (fun own -> own.Key = "duration") |> Option.map Entry.term
    else
        None

/// Lets expressions use a name, alone and for one group.
let private declare (groups: string[]) (entry: Entry) : unit =
    if not (ExprWords.isName entry.Key) then
        entry.Fail(
            Say.quoted entry.Key + " cannot be used in an expression.",
            "Begin a name with a letter, and go on with letters, digits and _."
        )
    entry.Reading.Known.Parameters.Add entry.Key |> ignore
    for group in groups do
        entry.Reading.Known.Parameters.Add(entry.Key + "." + group) |> ignore

let private required (root: Entry) (field: string -> Entry option) (key: string) (meaning: string) : Entry option =
    if (field key).IsNone then
        Entry.lacking key meaning root |> ignore
    field key

/// The body, the parameters and the compartments of a file whose top-level fields are `field`.
let read (root: Entry) (field: string -> Entry option) (parameters: Entry list) : Read =
    let faults, known = root.Reading.Faults, root.Reading.Known
    let listed (read: Entry -> 'T list) (entry: Entry option) = entry |> Option.map read |> Option.defaultValue []
    let written =
        required root field "compartments" "their starting sizes, as in {S: 999, I: 1}"
        |> listed Entry.named
    let named = field "groups" |> Option.map groups |> Option.defaultValue [||]
    let place = field "compartments" |> Option.fold (fun _ entry -> entry.Place) root.Place
    let fits = faults.Within(place, written.Length * max 1 named.Length, InputLimit.Stages, "compartment")
    let compartments, groups = if fits then written, named else [], [||]
    let entries = field "environments" |> listed Entry.named
    let environments = List.map environment entries
    let held = [
        for own, replaced in environments do
            for entry in replaced -> own.Name + "." + entry.Key, entry
    ]
    for entry in compartments do
        if
            known.Parameters.Contains entry.Key
            || known.Series.Contains entry.Key
            || held |> List.exists (fun (_, other) -> other.Key = entry.Key)
        then
            entry.Fail(
                "The name " + Say.quoted entry.Key + " is both a compartment and a parameter or series.",
                "Rename one of them."
            )
    for holder, entry in held do
        if known.Parameters.Contains holder then
            entry.Fail(
                "This value goes by the name " + Say.quoted holder + ", which is taken.",
                "Rename that parameter."
            )
    List.iter (declare groups) (compartments @ parameters @ List.map snd held)
    let definitions = [
        for name, entry in [ for own in parameters -> own.Key, own ] @ held do
            if fits then
                name, entry, table groups false entry
    ]
    let flows = required root field "flows" "a list such as [{from: S, to: I, rate: beta * S * I}]"
    let plan = {
        Compartments = [
            for entry in compartments ->
                entry.Key,
                table groups true entry
                |> Option.defaultWith (fun () -> row entry.Place [| (Entry.term entry).Formula |])
        ]
        Groups = groups
        Infected = if fits then field "infected" |> listed Entry.words else []
        Flows = if fits then flows |> listed Entry.items |> List.map flow else []
        Tables = [
            for name, _, found in definitions do
                for own in Option.toList found -> name, own
        ]
        Replacements =
            if environments.IsEmpty then
                [ [] ]
            else
                [
                    for own, replaced in environments ->
                        [ for entry in replaced -> entry.Key, own.Name + "." + entry.Key ]
                ]
        Place = flows |> Option.fold (fun _ entry -> entry.Place) root.Place
    }
    let stages = Transfers.infected faults plan |> Array.map (Array.get (Transfers.names plan))
    let seasons =
        List.map2 (fun (own: EnvironmentPlan, _) entry -> { own with Duration = duration entry }) environments entries
    let matrices = {
        Blueprint.matrices (
            if seasons.IsEmpty then
                [ Blueprint.environment "always" place (Content.Split(None, None)) ]
            else
                seasons
        ) with
            IsContinuous = true
            Stages = Some(if stages.Length > 0 then stages else Names.numbered 1)
            Switching =
                field "switching"
                |> Option.map EnvironmentEntry.switching
                |> Option.defaultValue SwitchingPlan.Unstated
    }
    Transfers.network faults plan |> ignore
    let termOf (name: string, entry: Entry, found: FormulaMatrixPlan option) =
        name,
        (if found.IsSome then
             { Formula = Expr.Name name; Place = entry.Place }
         else
             Entry.term entry)
    { Matrices = matrices; Parameters = List.map termOf definitions; Plan = plan }
