/// The environments of a model file, and what else only matrix models have.
[<RequireQualifiedAccess>]
module internal PopFun.Core.EnvironmentEntry

let law (entry: Entry) : LawPlan =
    let found =
        match entry.Tree with
        | Tree.Fields _ ->
            let field = Entry.fields [ "table"; "law"; "mean"; "dispersion" ] entry
            let refuse (keys: string list) (cause: string) =
                keys
                |> List.choose field
                |> List.iter (fun extra -> extra.Fail(cause, "Remove `" + extra.Key + "`."))
            let mean () =
                Entry.requiredTerm field "mean" "the mean number of births" entry
            let simple (make: Term -> OffspringLaw<Term>) () =
                refuse [ "dispersion" ] "Only the negative binomial law has a dispersion."
                make (mean ())
            let spread () =
                OffspringLaw.NegativeBinomial(
                    mean (),
                    Entry.requiredTerm field "dispersion" "k, where the variance is mean + mean^2 / k" entry
                )
            let laws = [
                "poisson", simple OffspringLaw.Poisson
                "geometric", simple OffspringLaw.Geometric
                "negative-binomial", spread
            ]
            match field "table" |> Option.map Entry.items, field "law" |> Option.bind (Entry.choice laws) with
            | Some(_ :: _ as chances), _ ->
                refuse [ "law"; "mean"; "dispersion" ] "A table is the whole law."
                OffspringLaw.Table(chances |> List.map Entry.term |> Array.ofList)
            | _, Some make -> make ()
            | _ when (field "law").IsSome -> OffspringLaw.Fixed { Formula = Expr.zero; Place = entry.Place }
            | _ ->
                OffspringLaw.Fixed(
                    Entry.lacking "law" "poisson, geometric or negative-binomial; or give a `table` of chances" entry
                )
        | _ -> OffspringLaw.Fixed(Entry.term entry)
    { Law = found; Place = entry.Place }

/// Reports a field that belongs to the other kind of time.
let private misplaced (isContinuous: bool) (key: string) (instead: string) (field: string -> Entry option) : unit =
    let other = if isContinuous then "discrete" else "continuous"
    field key
    |> Option.iter (fun entry ->
        entry.Fail("`" + key + "` belongs to " + other + " time.", instead + ", or set `time: " + other + "`."))

let private event (isContinuous: bool) (entry: Entry) : EventPlan option =
    let own, other = if isContinuous then "rate", "probability" else "probability", "rate"
    let field = Entry.fields [ "stage"; own; other; "births"; "becomes" ] entry
    misplaced isContinuous other ("Write `" + own + "`") field
    if (field "stage").IsNone then
        Entry.lacking "stage" "the stage to which the event happens" entry |> ignore
    let rate =
        Entry.requiredTerm
            (fun key -> field key |> Option.orElse (field other))
            own
            "how often it happens to one individual"
            entry
    let births =
        field "births"
        |> Option.map Entry.named
        |> Option.defaultValue []
        |> List.map (fun litter -> Entry.key litter, law litter)
    let becomes = field "becomes" |> Option.bind Entry.word
    field "stage"
    |> Option.bind Entry.word
    |> Option.map (fun stage -> { Stage = stage; Rate = rate; Births = births; Becomes = becomes })

let private stages (entry: Entry) : string[] option =
    let items = Entry.items entry
    let names = Entry.words entry |> List.map _.Text |> Array.ofList
    for name in Option.toList (Names.firstRepeated names) do
        entry.Fail("The stage " + Say.quoted name + " is named twice.", "Give each stage its own name.")
    if
        entry.Reading.Faults.Within(entry.Place, names.Length, InputLimit.Stages, "stage")
        && names.Length = items.Length
        && names.Length > 0
    then
        Some names
    else
        None

/// Whether a matrix is a map by group, and not one matrix with its labels or its file.
let private isByGroup (entry: Entry) : bool =
    let isOwn (field: TreeField) =
        List.contains field.Key [ "file"; "values"; "text"; "sheet"; "range" ]
    match entry.Tree with
    | Tree.Fields(_, fields) -> not (entry.Reading.Known.Groups.IsEmpty || Array.exists isOwn fields)
    | _ -> false

/// An environment with a matrix for each group, which `read` reads as it stands in each. None where all share theirs.
let private tryByGroup (read: Entry -> EnvironmentPlan) (entry: Entry) : EnvironmentPlan option =
    let groups, faults = entry.Reading.Known.Groups, entry.Reading.Faults
    let before, fields = faults.Count, (if entry.Tree.IsFields then Entry.named entry else [])
    let maps = [
        for own in fields do
            if List.contains own.Key [ "births"; "survival"; "matrix" ] && isByGroup own then
                let along, cells = GroupValues.byLabel (isByGroup >> not) own
                GroupValues.requireAll own along cells
                own.Key, (along, cells)
    ]
    let along = maps |> Seq.collect (snd >> fst) |> Seq.distinct |> Seq.sort |> Array.ofSeq
    let inGroup (index: int) =
        let group = groups.With(0, groups.ChoiceAt(along, index))
        let field (own: Entry) : TreeField =
            let chosen =
                maps
                |> List.tryFind (fst >> (=) own.Key)
                |> Option.bind (fun (_, (axes, cells)) -> cells[groups.IndexAlong(axes, group)])
            {
                Key = own.Key
                KeyLine = (defaultArg chosen own).Line
                Value = (defaultArg chosen own).Tree
            }
        read { entry with Tree = Tree.Fields(entry.Line, Array.ofList (List.map field fields)) }
    if maps.IsEmpty then
        None
    elif faults.Count > before then
        Some(Blueprint.environment entry.Key entry.Place Content.Unreadable)
    else
        let plans = Array.init (groups.SizeAlong along) inGroup
        if
            plans
            |> Array.exists (fun own -> own.BySurvivors <> plans[0].BySurvivors || own.AgeStep <> plans[0].AgeStep)
        then
            entry.Fail(
                "The groups' matrices are not of one kind: only some are life tables, or their steps differ.",
                "Write them all alike."
            )
        Some { plans[0] with Content = Content.ByGroup(along, plans |> Array.map _.Content) }

let rec private environment (isContinuous: bool) (isSeason: bool) (entry: Entry) : EnvironmentPlan =
    let rest, other = if isContinuous then "losses", "survival" else "survival", "losses"
    let before = entry.Reading.Faults.Count
    let field =
        Entry.fields [ "births"; rest; "matrix"; "events"; "stages"; "seasons"; "duration"; "by"; other ] entry
    misplaced isContinuous other ("Write `" + rest + "`") field
    misplaced isContinuous (if isContinuous then "seasons" else "duration") "Remove it" field
    let grid (key: string) = field key |> Option.map MatrixEntry.ofStages
    let forms = "Give `births` and `" + rest + "`, or a whole `matrix`, or `events`."
    let unreadable (cause: string) (remedy: string) =
        if entry.Reading.Faults.Count = before then
            entry.Fail(cause, remedy)
        Content.Unreadable
    let content =
        match grid "births", grid rest, grid "matrix", field "events", field "seasons" with
        | None, None, None, None, None -> unreadable "The environment has no rates." forms
        | None, None, Some whole, None, None ->
            whole |> Option.map Content.Whole |> Option.defaultValue Content.Unreadable
        | None, None, None, Some events, None -> Content.Events(Entry.items events |> List.choose (event isContinuous))
        | None, None, None, None, Some _ when isContinuous || isSeason ->
            unreadable "A season cannot hold seasons." "List all the seasons of the year in one map."
        | None, None, None, None, Some seasons ->
            match environments false true seasons with
            | [] -> Content.Unreadable
            | first :: others ->
                Content.Seasons(
                    {
                        first with
                            Stages = first.Stages |> Option.orElse (Option.bind stages (field "stages"))
                    }
                    :: others
                )
        | (None | Some None), (None | Some None), None, None, None -> Content.Unreadable
        | births, remaining, None, None, None -> Content.Split(Option.flatten births, Option.flatten remaining)
        | _ -> unreadable "The environment's rates are given in more than one way." forms
    let lifeTable =
        field "matrix"
        |> Option.filter (fun _ -> content.IsWhole && not isContinuous)
        |> Option.bind MatrixEntry.tryLifeTable
    for by in Option.toList (field "by") do
        if isContinuous || content.IsEvents || content.IsSeasons then
            by.Fail(
                "`by` says who breeds in one step of discrete time that is written as matrices.",
                "Remove it, or give it to a season."
            )
    {
        Name = entry.Key
        Place = entry.Place
        BySurvivors =
            field "by"
            |> Option.bind (Entry.choice [ "survivors", true; "all", false ])
            |> Option.defaultValue lifeTable.IsSome
        Broods = []
        AgeStep = Option.flatten lifeTable
        Stages = field "stages" |> Option.bind stages
        Duration = field "duration" |> Option.filter (fun _ -> isContinuous) |> Option.map Entry.term
        Content = content
    }

and private environments (isContinuous: bool) (areSeasons: bool) (entry: Entry) : EnvironmentPlan list =
    match entry.Tree with
    | Tree.Fields(_, fields) when
        not (entry.Reading.Faults.Within(entry.Place, fields.Length, InputLimit.Environments, "environment"))
          ->
          []
    | Tree.Fields(_, fields) when fields.Length > 0 ->
        let read = environment isContinuous areSeasons
        Entry.named entry
        |> List.map (fun own -> tryByGroup read own |> Option.defaultWith (fun () -> read own))
    | _ ->
        Entry.unexpected "a map of names" "Name each one, as in `wet: {matrix: [[0, 2], [0.5, 0]]}`." entry
        []

let switching (entry: Entry) : SwitchingPlan =
    let found =
        match entry.Tree with
        | Tree.Fields(_, fields) ->
            let before = entry.Reading.Faults.Count
            let forms = [
                "independent", Some >> SwitchingPlan.Independent
                "from-rows", SwitchingPlan.FromRows
                "from-columns", SwitchingPlan.FromColumns
            ]
            let field = Entry.fields (List.map fst forms) entry
            match forms |> List.choose (fun (key, make) -> field key |> Option.map (fun value -> value, make)) with
            | [ value, make ] when value.Key = "independent" -> MatrixEntry.weights value |> Option.map make
            | [ value, make ] -> MatrixEntry.ofEnvironments value |> Option.map make
            | _ ->
                if entry.Reading.Faults.Count = before then
                    entry.Fail(
                        "`switching` needs one field with a value, and has " + Say.counted fields.Length "field" + ".",
                        "Give one of independent, from-rows and from-columns."
                    )
                None
        | Tree.Items _ ->
            entry.Fail(
                "A bare matrix does not say where the environment now stands.",
                "Write {from-rows: ...} or {from-columns: ...}, or {independent: ...} for weights."
            )
            None
        | Tree.Scalar _ ->
            Entry.choice [ "cycle", SwitchingPlan.Cycle; "independent", SwitchingPlan.Independent None ] entry
    defaultArg found SwitchingPlan.Unreadable

let private wordsOf (field: string -> Entry option) (key: string) : Word list =
    field key |> Option.map Entry.words |> Option.defaultValue []

let private cells (field: string -> Entry option) (entry: Entry) : CellChoice = {
    Rows = wordsOf field "rows"
    Columns = wordsOf field "columns"
    Place = entry.Place
}

let private births (entry: Entry) : CellChoice =
    let field = Entry.fields [ "rows"; "columns" ] entry
    if entry.Tree.IsFields && (field "rows").IsNone && (field "columns").IsNone then
        entry.Fail("`births` chooses no cells.", "Give `rows`, `columns` or both.")
    cells field entry

let private scale (isContinuous: bool) (entry: Entry) : ScalePlan =
    let field = Entry.fields [ "rows"; "columns"; "by"; "environments"; "part" ] entry
    let part = field "part" |> Option.bind (Entry.choice (ScaledPart.names isContinuous))
    for rows in Option.toList (field "rows") do
        if part = Some ScaledPart.Mortality then
            rows.Fail("The dead enter no stage, so mortality has no `rows`.", "Choose its stages with `columns`.")
    {
        Part = part
        Cells = cells field entry
        By = Entry.requiredTerm field "by" "the factor" entry
        Environments = wordsOf field "environments"
    }

/// The matrix model of a file whose top-level fields are `field`.
let plan (isContinuous: bool) (field: string -> Entry option) : MatrixPlan = {
    IsContinuous = isContinuous
    Stages = field "stages" |> Option.bind stages
    Environments = field "environments" |> Option.map (environments isContinuous false) |> Option.defaultValue []
    Births = field "births" |> Option.map births
    Scale = field "scale" |> Option.map (Entry.items >> List.map (scale isContinuous)) |> Option.defaultValue []
    Switching = field "switching" |> Option.map switching |> Option.defaultValue SwitchingPlan.Unstated
}
