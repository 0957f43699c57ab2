/// Reads a census in any of its forms, and the field `census` of a model file.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CensusEntry

open System.IO

/// Reports the fields that have no meaning in the form of the table.
let private checkForm (faults: Faults) (plan: CensusPlan) : unit =
    let forms =
        "Name "
        + plan.Setting "fate"
        + " for lines that hold a fate, "
        + plan.Setting "individual"
        + " and "
        + plan.Setting "time"
        + " for sightings, or "
        + plan.Setting "wide"
        + " for a column of stages at each census."
    let lacks (form: string) (fields: (string * string option) list) =
        for field, given in fields do
            for place in Option.toList given do
                faults.Add(place, form + " has no " + plan.Setting field + ".", forms)
    let placeOf (word: Word option) = word |> Option.map _.Place
    if not plan.Wide.IsEmpty then
        lacks "A wide table" [
            "stage", placeOf plan.Stage
            "fate", placeOf plan.Fate
            "by", placeOf plan.By
            "time", placeOf plan.Time
        ]
    elif plan.Individual.IsSome || plan.Time.IsSome then
        let count = if plan.DeclinesCount then None else placeOf plan.Count
        lacks "A table of sightings" [ "fate", placeOf plan.Fate; "by", placeOf plan.By; "count", count ]
    else
        for field, isGiven in [ "gaps", plan.Gaps.IsSome; "vanished", plan.Vanished.IsSome ] do
            if isGiven then
                faults.NoteEach(
                    "option-unused",
                    plan.Setting field + " has no effect, since each line holds its own fate."
                )
        for stage, _ in List.truncate 1 plan.Recruits do
            faults.Add(
                stage.Place,
                "Only sightings show who is a newcomer.",
                "Count each parent's offspring in a column, and name it in " + plan.Setting "offspring" + "."
            )

/// A table of numbers and dates with no column of stages is most likely a series of counts.
let private unlessSeries (plan: CensusPlan) (table: PlainTable) : Result<PlainTable, Problem list> =
    let isNumeric (cell: string) =
        CellText.isValue cell || CellText.isGap cell || Dates.isDateLike cell
    if
        plan.Stage.IsNone
        && plan.Wide.IsEmpty
        && (Names.labelFinder table.Headings "stage").IsNone
        && table.Sample |> Array.forall (fun row -> Array.forall isNumeric row.Cells)
    then
        Problem.fail
            table.Place
            ("The table has no column 'stage', and may be a series of counts: its columns are "
             + Say.list (Seq.map Say.quoted table.Headings)
             + ".")
            ("For counts over time, use `popfun fit` with `Time` and `Total`. For a census of individuals, set "
             + plan.Setting "stage"
             + ".")
    else
        Ok table

let counts (faults: Faults) (plan: CensusPlan) (name: string) (stream: Stream) : CensusCounts option =
    let before = faults.Count
    checkForm faults plan
    for word in plan.Unknown do
        if plan.Dead |> List.exists (fun dead -> Names.key dead.Text = Names.key word.Text) then
            faults.Add(
                word.Place,
                Say.quoted word.Text + " stands both for death and for an unknown fate.",
                "List it in only one of " + plan.Setting "dead" + " and " + plan.Setting "unknown" + "."
            )
    for twice in Option.toList (Names.firstRepeated (plan.Births |> List.map (fun (stage, _) -> Names.key stage.Text))) do
        faults.Add(
            plan.Place,
            "The births into " + Say.quoted twice + " are given twice.",
            "Give each stage one column."
        )
    let named =
        plan.Column("stage", plan.Stage)
        :: List.choose id [ plan.Fate; plan.By; plan.Individual; plan.Time ]
    let wanted, read =
        if not plan.Wide.IsEmpty then plan.Wide, CensusShapes.wide
        elif plan.Individual.IsSome || plan.Time.IsSome then named, CensusShapes.long
        else named, CensusFates.read
    if faults.Count > before then
        None
    else
        faults.Take(
            PlainTable.ofStream (wanted |> List.map _.Text) plan.Sheet name stream
            |> Result.bind (unlessSeries plan)
        )
        |> Option.bind (
            match plan.Group with
            | Some group -> CensusByGroup.counts faults read group plan
            | None -> read faults plan
        )

let private planOf (stages: string[] option) (field: string -> Entry option) (entry: Entry) : CensusPlan =
    let word (key: string) = field key |> Option.bind Entry.word
    let words (key: string) =
        field key |> Option.map Entry.words |> Option.defaultValue []
    let pairs (key: string) = [
        for pair in field key |> Option.map Entry.named |> Option.defaultValue [] do
            for column in Option.toList (Entry.word pair) -> Entry.key pair, column
    ]
    {
        CensusPlan.empty entry.Place (fun key -> "`" + key + "`") with
            Sheet = word "sheet"
            Stages = stages
            Stage = word "stage"
            Fate = word "fate"
            By = word "by"
            Group = word "group" |> Option.map (fun column -> entry.Reading.Known.Groups, column)
            Count = word "count"
            Individual = word "individual"
            Time = word "time"
            Wide = words "wide"
            Dead = words "dead"
            Unknown = words "unknown"
            Gaps = field "gaps" |> Option.bind (Entry.choice [ "refuse", CensusGaps.Refuse; "skip", CensusGaps.Skip ])
            Vanished =
                field "vanished"
                |> Option.bind (Entry.choice [ "dead", VanishedFate.Dead; "unknown", VanishedFate.Unknown ])
            Offspring = pairs "offspring"
            Recruits = pairs "recruits"
            IsPooled =
                field "pooled"
                |> Option.bind (Entry.choice [ "true", true; "false", false ])
                |> Option.contains true
    }

/// The census of a model whose other fields gave `plan`.
let read (plan: MatrixPlan) (hasEnvironments: bool) (cycle: LifeCyclePlan option) (entry: Entry) : CensusCounts option =
    let faults = entry.Reading.Faults
    let before = faults.Count
    let field =
        entry
        |> Entry.fields [
            "file"
            "sheet"
            "stage"
            "fate"
            "by"
            "group"
            "count"
            "individual"
            "time"
            "wide"
            "dead"
            "unknown"
            "gaps"
            "vanished"
            "offspring"
            "recruits"
            "pooled"
        ]
    let columns = {
        planOf plan.Stages field entry with
            Elsewhere = cycle |> Option.fold (fun _ own -> own.Transitions) []
    }
    if columns.Group.IsSome && cycle.IsSome then
        entry.Fail(
            "A census by group cannot have `transitions` beside it.",
            "Remove `group`, or write those rates with `scale` or as records."
        )
    if hasEnvironments then
        entry.Fail("A census gives the environments, and the model has others.", "Remove `environments` or `census`.")
    if (field "file").IsNone && faults.Count = before then
        entry.Fail("`file` is missing.", "Add it: the table of the census.")
    field "file"
    |> Option.bind Entry.word
    |> Option.filter (fun _ ->
        faults.Count = before && (columns.Group.IsNone || not entry.Reading.Known.Groups.IsEmpty))
    |> Option.bind (fun file ->
        let named (problem: Problem) = { problem with Place = file.Place + ", " + problem.Place }
        faults.Take(entry.Reading.Open file.Text |> Result.mapError (List.map named))
        |> Option.bind (fun opened ->
            use stream = opened
            counts faults columns file.Text stream))

/// The entry of `groups` for a model that lists none: the labels in its census's column of groups, if that has one.
let groupsIn (entry: Entry) : Entry option =
    let faults, fields = entry.Reading.Faults, (if entry.Tree.IsFields then Entry.named entry else [])
    let word (key: string) =
        fields |> List.tryFind (fun own -> own.Key = key) |> Option.bind Entry.word
    let labels (file: Word) (column: Word) (opened: Stream) =
        use stream = opened
        faults.Take(PlainTable.ofStream [ column.Text ] (word "sheet") file.Text stream)
        |> Option.bind (fun table ->
            PlainTable.column faults table column |> Option.map (CensusByGroup.linesBy faults table))
        |> Option.map (fun lines -> Array.map fst lines |> Array.distinctBy Names.key)
    (word "file", word "group")
    ||> Option.map2 (fun file column -> faults.Take(entry.Reading.Open file.Text) |> Option.bind (labels file column))
    |> Option.flatten
    |> Option.map (fun names -> {
        entry with
            Tree = Tree.Items(entry.Line, [| for name in names -> Tree.Scalar(entry.Line, name) |])
    })

/// A model with the stages and environments of a census.
let apply (census: CensusCounts) (plan: MatrixPlan) (blueprint: Blueprint) : Blueprint = {
    blueprint with
        Census = Some census
        Refusals = blueprint.Refusals @ Option.toList census.MissingBirths
        LifeCycle =
            blueprint.LifeCycle
            |> Option.map (fun cycle -> { cycle with Replacements = List.replicate census.Steps.Length [] })
        Body =
            Body.Matrices {
                plan with
                    Stages = Some census.Stages
                    Environments = Blueprint.ofCensus census (Array.map CensusCounts.fitted (CensusCounts.parts census))
            }
}

/// The blueprint of a model file, with its census if it names one.
let into (field: string -> Entry option) (blueprint: Blueprint) : Blueprint =
    match field "census", blueprint.Body with
    | Some entry, Body.Matrices plan when not plan.IsContinuous ->
        read plan (field "environments").IsSome blueprint.LifeCycle entry
        |> Option.fold (fun _ census -> apply census plan blueprint) blueprint
    | _ -> blueprint
