/// The two shapes of a table of sightings: long, with a line for each sighting, and wide, with a line for each individual.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CensusShapes

open System.Collections.Generic

/// Numbers a text as it is first met, and keeps that line.
let private numbered (known: OrderedDictionary<string, int>) (row: SheetRow) (column: int) : int =
    known.TryAdd(row.At column, row.Number) |> ignore
    known.IndexOf(row.At column)

/// Reports each source of births that has no column, unless it is a stage of parents for `recruits`.
let private requireSources
    (plan: CensusPlan)
    (stages: CensusStages)
    (hasColumn: int -> bool)
    (report: Word -> unit)
    : unit =
    for kind, (_, source) in List.indexed plan.Births do
        if not (hasColumn kind || kind >= plan.Offspring.Length && stages.Has source.Text) then
            report source

let long (faults: Faults) (plan: CensusPlan) (table: PlainTable) : CensusCounts option =
    let before, find = faults.Count, PlainTable.column faults table
    let columns = [| for _, source in plan.Births -> PlainTable.column (Faults()) table source |]
    match
        find (plan.Column("individual", plan.Individual)),
        find (plan.Column("time", plan.Time)),
        find (plan.Column("stage", plan.Stage))
    with
    | Some individual, Some time, Some stage ->
        let unused = CensusHeadings.unused table (individual :: time :: stage :: List.choose id (List.ofArray columns))
        let sightings = CensusSightings(faults, plan, table, unused)
        let individuals, times = OrderedDictionary<string, int>(), OrderedDictionary<string, int>()
        for row in CensusPlan.rows faults table 1 do
            sightings.Stages.Require(row, stage, "stage") |> ignore
            if CellText.isGap (row.At individual) && not (CellText.isGap (row.At stage)) then
                faults.Add(
                    PlainTable.placeOf table row individual,
                    "The individual is missing.",
                    "Fill it in, or remove the line."
                )
            sightings.Add(row, stage, numbered individuals row individual, numbered times row time, 1.0, columns)
        requireSources plan sightings.Stages (fun kind -> columns[kind].IsSome) (find >> ignore)
        let names = Seq.toArray times.Keys
        let placeOf (index: int) =
            PlainTable.placeOf table { Number = times[names[index]]; Cells = [||] } time
        match CensusTimes.instants table.Marks names with
        | _ when faults.Count > before -> None
        | Ok instants ->
            sightings.Counts(names, instants, placeOf, fun index -> Say.quoted (individuals.GetAt(index).Key))
        | Error(index, cause) ->
            faults.Add(
                placeOf index,
                cause,
                "Give each census one number, such as its year, or one date as 2021-06-30."
            )
            None
    | _ -> None

let private readWide
    (faults: Faults)
    (plan: CensusPlan)
    (table: PlainTable)
    (tag: int option)
    (censuses: int[])
    : CensusCounts option =
    let before, names = faults.Count, censuses |> Array.map (Array.get table.Headings)
    let stamps, times, heading =
        CensusTimes.stamps names, CensusTimes.ofHeadings table.Marks names, Names.labelFinder table.Headings
    // Beside s2021, the source fruits is in fruits2021, fruits_2021 or 2021 fruits.
    let columns = [|
        for stamp in stamps ->
            [|
                for _, source in plan.Births -> List.tryPick heading [ source.Text + stamp; stamp + source.Text ]
            |]
    |]
    let used = [ yield! Option.toList tag; yield! censuses; yield! Array.choose id (Array.concat columns) ]
    let unused = CensusHeadings.unused table used
    let sightings = CensusSightings(faults, plan, table, unused)
    let weights = CensusWeights(faults, plan, table, CensusHeadings.namedCounts table unused)
    let tags = OrderedDictionary<string, int>()
    if (Array.distinct times).Length < times.Length then
        faults.Add(
            plan.Wide.Head.Place,
            "Two of the columns are of the same census.",
            "List one column of stages for each census."
        )
    for row in CensusPlan.rows faults table censuses.Length do
        let individual, count = tag |> Option.fold (fun _ column -> numbered tags row column) row.Number, weights.Of row
        for time in 0 .. censuses.Length - 1 do
            sightings.Add(row, censuses[time], individual, time, count, columns[time])
    // The offspring of the last census are born after the study.
    let lacking (kind: int) =
        List.init times.Length id
        |> List.tryFind (fun time -> times[time] < Array.max times && (columns[time][kind]).IsNone)
    requireSources plan sightings.Stages (lacking >> Option.isNone) (fun source ->
        let time = (lacking (plan.Births |> List.findIndex (fun (_, other) -> other.Text = source.Text))).Value
        faults.Add(
            source.Place,
            table.Place
            + " has no column "
            + Say.quoted (source.Text + stamps[time])
            + " beside "
            + Say.quoted names[time]
            + ".",
            "A wide table has a column of offspring for each census. Name what their headings share, as fruits for fruits"
            + stamps[time]
            + "."
        ))
    let who (index: int) =
        if tag.IsSome then Say.quoted (tags.GetAt(index).Key) else "This individual"
    if faults.Count = before then
        sightings.Counts(names, times, (fun time -> table.Place + ", column " + Say.quoted names[time]), who)
    else
        None

let wide (faults: Faults) (plan: CensusPlan) (table: PlainTable) : CensusCounts option =
    let before, find = faults.Count, PlainTable.column faults table
    let tag, censuses = Option.bind find plan.Individual, plan.Wide |> List.choose find |> Array.ofList
    if faults.Count = before && (Array.distinct censuses).Length < max 2 censuses.Length then
        faults.Add(
            plan.Wide.Head.Place,
            "Fates need two censuses or more, each named once.",
            "List the column of each census, in order."
        )
    if faults.Count = before then readWide faults plan table tag censuses else None
