/// A census with a column that names each line's group. Each group is read as a census of its own, and all then share
/// their stages and their years.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CensusByGroup

/// The lines of a table by the text in one column, in the order in which those first appear.
let linesBy (faults: Faults) (table: PlainTable) (column: int) : (string * SheetRow[])[] =
    let found =
        CensusPlan.rows faults table 1
        |> Seq.toArray
        |> Array.groupBy (fun row -> Names.tidy (row.At column))
    for _, rows in found |> Array.filter (fst >> CellText.isGap) do
        faults.Add(PlainTable.placeOf table rows[0] column, "The group is missing.", "Fill it in, or remove the line.")
    found |> Array.filter (fst >> CellText.isGap >> not)

/// The groups that some labels name. Those that differ only in their spelling are one.
let groupsOf (labels: string[]) : Grouping =
    Grouping [| { Name = Grouping.Unnamed; Labels = Array.distinctBy Names.key labels } |]

/// The axes of the column's labels, and the lines of each combination along them.
let private sorted
    (faults: Faults)
    (groups: Grouping)
    (table: PlainTable, column: int)
    (lines: (string * SheetRow[])[])
    : int[] * SheetRow[][] =
    let along =
        lines
        |> Array.tryPick (fun (label, _) -> groups.Labels(' ', label))
        |> Option.fold (fun _ choice -> choice |> List.map fst |> List.distinct |> Array.ofList) groups.Every
    let names = groups.NamesAlong along
    let find, rows = Names.finder names, Array.create names.Length [||]
    for label, own in lines do
        match find label with
        | Some index -> rows[index] <- Array.append rows[index] own |> Array.sortBy _.Number
        | None ->
            faults.Add(
                PlainTable.placeOf table own[0] column,
                "There is no group " + Say.quoted label + ".",
                Names.suggest "groups" names label
            )
    for index in Option.toList (rows |> Array.tryFindIndex Array.isEmpty) do
        faults.Add(
            table.Place,
            "No line is of the group " + Say.quoted names[index] + ", so it has no rates.",
            "Add its records, or leave it out of `groups`."
        )
    along, rows

/// One who moved would count as a death in one group and a newcomer in another. Tags that two groups use at one census
/// are only numbered within each.
let private refuseMovers (faults: Faults) (plan: CensusPlan) (table: PlainTable) (lines: SheetRow[][]) : unit =
    let column (field: string, word: Word option) =
        PlainTable.column (Faults()) table (plan.Column(field, word))
    match column ("individual", plan.Individual), column ("time", plan.Time) with
    | Some tag, Some time when plan.Wide.IsEmpty && (plan.Individual.IsSome || plan.Time.IsSome) ->
        let seen = lines |> Array.mapi (fun group -> Array.map (fun row -> group, row)) |> Array.concat
        let shared (key: SheetRow -> string * string) =
            seen
            |> Array.filter (fun (_, row) -> not (CellText.isGap (row.At tag)))
            |> Array.groupBy (snd >> key)
            |> Array.tryPick (fun (_, own) -> own |> Array.tryFind (fst >> (<>) (fst own[0])))
        match shared (fun row -> row.At tag, ""), shared (fun row -> row.At tag, row.At time) with
        | Some(_, row), None ->
            faults.Add(
                PlainTable.placeOfRow table row,
                "The individual "
                + Say.quoted (row.At tag)
                + " is seen in two groups, and a census gives only the rates within each.",
                "Keep one group for all its lines, and write such moves under `dispersal`. If these are two individuals, give them two tags."
            )
        | _ -> ()
    | _ -> ()

/// The names in some lists, in the order of the longest.
let private united (lists: string[][]) : string[] =
    lists |> Array.sortBy (fun own -> -own.Length) |> Array.concat |> Array.distinct

/// A group's counts in every year of the whole census. Where it has none, it takes its own rates of all years.
let private inYears
    (faults: Faults)
    (plan: CensusPlan)
    (years: string[])
    (name: string)
    (census: CensusCounts)
    : CensusCounts =
    let nobody, own =
        Array.create census.Stages.Length [||], census.Steps |> Array.map (fun step -> step.Name, step) |> Map.ofArray
    let missed, unfollowed =
        years |> Array.filter (own.ContainsKey >> not),
        census.Stages
        |> Array.indexed
        |> Array.filter (fst >> CensusCounts.isFollowed census >> not)
        |> Array.map snd
    if unfollowed.Length > 0 then
        faults.Add(
            census.File,
            "In " + name + " nobody's fate is known from " + Say.list unfollowed + ".",
            "Merge stages or groups, so that each group has a record of each stage."
        )
    if missed.Length > 0 && plan.Vanished = Some VanishedFate.Dead then
        faults.Add(
            census.File,
            "The group "
            + Say.quoted name
            + " has no step from "
            + Say.list missed
            + ", so its deaths then cannot be counted.",
            "Give each of its individuals a line that says dead."
        )
    elif missed.Length > 0 then
        faults.NoteEach(
            "group-years-missing",
            "The group "
            + name
            + " has no records from "
            + Say.list missed
            + ", and takes its rates of all years there."
        )
    let empty (year: string) = {
        Name = year
        Stages = nobody
        Untraced = nobody
        Recruits = Array.create census.Newborn.Length None
    }
    {
        census with
            Group = Some name
            Steps = years |> Array.map (fun year -> defaultArg (own.TryFind year) (empty year))
    }

let private together (along: int[]) (each: CensusCounts[]) : CensusCounts =
    let joined (part: CensusStep -> CensusGroup[][]) (year: int) =
        each |> Array.map (fun own -> part own.Steps[year]) |> Array.reduce (Array.map2 Array.append)
    {
        each[0] with
            Steps =
                each[0].Steps
                |> Array.mapi (fun year step -> {
                    step with
                        Stages = joined _.Stages year
                        Untraced = joined _.Untraced year
                })
            MissingBirths = each |> Array.tryPick _.MissingBirths
            Group = None
            ByGroup = Some(along, each)
    }

/// `read` reads a table that has no groups. None after a fault.
let counts
    (faults: Faults)
    (read: Faults -> CensusPlan -> PlainTable -> CensusCounts option)
    (known: Grouping, word: Word)
    (plan: CensusPlan)
    (table: PlainTable)
    : CensusCounts option =
    let before = faults.Count
    let labelled =
        PlainTable.column faults table word
        |> Option.map (fun column -> column, linesBy faults table column)
    let groups =
        match labelled with
        | Some(_, lines) when known.IsEmpty -> groupsOf (Array.map fst lines)
        | _ -> known
    let ofLines (along: int[], lines: SheetRow[][]) =
        let names, tables =
            groups.NamesAlong along,
            lines
            |> Array.map (fun own -> { table with Lines = own; Sample = Array.truncate table.Sample.Length own })
        let stages =
            plan.Stages
            |> Option.orElseWith (fun () ->
                Some(united (tables |> Array.choose (read (Faults()) plan) |> Array.map _.Stages)))
            |> Option.filter (Array.isEmpty >> not)
        let ofGroup (name: string) (own: PlainTable) =
            let found = Faults()
            let counted = read found { plan with Stages = stages } own
            found.Problems
            |> List.iter (fun problem -> faults.Add { problem with Place = problem.Place + ", in " + name })
            found.Refusals
            |> List.iter (fun problem -> faults.Refuse(problem.Place + ", in " + name, problem.Cause, problem.Remedy))
            found.Notes
            |> List.iter (fun note -> faults.NoteEach(note.Code, "In " + name + ": " + note.Message))
            counted
        let each = Array.map2 ofGroup names tables |> Array.choose id
        if faults.Count > before || each.Length < names.Length then
            None
        else
            let years = united (each |> Array.map (_.Steps >> Array.map _.Name))
            let ordered =
                if Array.forall CellText.isValue years then
                    Array.sortBy
                        (fun (year: string) -> ExprText.plainNumber (System.MemoryExtensions.AsSpan year))
                        years
                else
                    years
            Some(together along (Array.map2 (inYears faults plan ordered) names each))
    labelled
    |> Option.filter (fun (_, lines) ->
        if lines.Length = 0 && faults.Count = before then
            faults.Add(table.Place, "The table has no lines below its header.", "Give each individual a line.")
        lines.Length > 0)
    |> Option.map (fun (column, lines) -> sorted faults groups (table, column) lines)
    |> Option.filter (fun (_, lines) ->
        refuseMovers faults plan table lines
        faults.Count = before)
    |> Option.bind ofLines
    |> Option.filter (fun _ -> faults.Count = before)
