/// Reads a census in either of its forms, and the field `census` of a model file.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CensusEntry

open System.IO

let counts (faults: Faults) (plan: CensusPlan) (name: string) (stream: Stream) : CensusCounts option =
    let before, areSightings = faults.Count, plan.Individual.IsSome || plan.Time.IsSome
    let forms =
        "Name "
        + plan.Setting "fate"
        + " for lines that hold a fate, or "
        + plan.Setting "individual"
        + " and "
        + plan.Setting "time"
        + " for sightings."
    if areSightings then
        for field, word in [ "fate", plan.Fate; "by", plan.By; "count", plan.Count ] do
            for given in Option.toList word do
                faults.Add(given.Place, "A table of sightings has no " + plan.Setting field + ".", forms)
    else
        for stage, _ in List.truncate 1 plan.Recruits do
            faults.Add(
                stage.Place,
                "Only sightings show who is a newcomer.",
                "Count each parent's offspring in a column, and name it in " + plan.Setting "offspring" + "."
            )
    for twice in
        Option.toList (
            Names.firstRepeated (plan.Offspring @ plan.Recruits |> List.map (fun (stage, _) -> Names.key stage.Text))
        ) do
        faults.Add(
            plan.Place,
            "The births into " + Say.quoted twice + " are given twice.",
            "Give each stage one column."
        )
    let wanted =
        plan.Column("stage", plan.Stage)
        :: List.choose id [ plan.Fate; plan.By; plan.Individual; plan.Time ]
    if faults.Count > before then
        None
    else
        faults.Take(PlainTable.ofStream (wanted |> List.map _.Text) plan.Sheet name stream)
        |> Option.bind ((if areSightings then CensusSightings.read else CensusFates.read) faults plan)

let private planOf (stages: string[] option) (field: string -> Entry option) (entry: Entry) : CensusPlan =
    let word (key: string) = field key |> Option.bind Entry.word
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
            Count = word "count"
            Individual = word "individual"
            Time = word "time"
            Dead = field "dead" |> Option.map Entry.words |> Option.defaultValue []
            Offspring = pairs "offspring"
            Recruits = pairs "recruits"
            IsPooled =
                field "pooled"
                |> Option.bind (Entry.choice [ "true", true; "false", false ])
                |> Option.contains true
    }

/// The census of a model whose other fields gave `plan`.
let read (plan: MatrixPlan) (entry: Entry) : CensusCounts option =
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
            "count"
            "individual"
            "time"
            "dead"
            "offspring"
            "recruits"
            "pooled"
        ]
    let columns = planOf plan.Stages field entry
    if not plan.Environments.IsEmpty then
        entry.Fail("A census gives the environments, and the model has others.", "Remove `environments` or `census`.")
    if (field "file").IsNone && faults.Count = before then
        entry.Fail("`file` is missing.", "Add it: the table of the census.")
    field "file"
    |> Option.bind Entry.word
    |> Option.filter (fun _ -> faults.Count = before)
    |> Option.bind (fun file ->
        let named (problem: Problem) = { problem with Place = file.Place + ", " + problem.Place }
        faults.Take(entry.Reading.Open file.Text |> Result.mapError (List.map named))
        |> Option.bind (fun opened ->
            use stream = opened
            counts faults columns file.Text stream))

/// A model with the stages and environments of a census.
let apply (census: CensusCounts) (plan: MatrixPlan) (blueprint: Blueprint) : Blueprint = {
    blueprint with
        Census = Some census
        Body =
            Body.Matrices {
                plan with
                    Stages = Some census.Stages
                    Environments = Blueprint.ofCensus census (CensusCounts.fitted census)
            }
}

/// The blueprint of a model file, with its census if it names one.
let into (field: string -> Entry option) (blueprint: Blueprint) : Blueprint =
    match field "census", blueprint.Body with
    | Some entry, Body.Matrices plan when not plan.IsContinuous ->
        read plan entry |> Option.fold (fun _ census -> apply census plan blueprint) blueprint
    | _ -> blueprint
