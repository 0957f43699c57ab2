/// Keys for a part of a model: a key for some stages, as `peak.old`, some numbers of a nested key, and a stage's size.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PartKeys

open System

/// The names, such as `I old north`, that have every label of a text such as `old.north`.
let withLabels (labels: string) (names: string list) : string list =
    let hasLabels (name: string) =
        let dotted = "." + name.Replace(' ', '.') + "."
        let has (label: string) =
            dotted.Contains("." + label.Replace(' ', '.') + ".", StringComparison.Ordinal)
        has labels || Array.forall has (labels.Split '.')
    List.filter hasLabels names

/// The stages that a model's paths can count, and those of them that are infected.
let stagesOf (question: Question) (model: Model) : string list * string list =
    match PathView.structured question.Parts.Until model with
    | Ok view ->
        PathSolver.counted [] view
        |> Result.map (fun stages -> List.ofArray (stages.Names 0))
        |> Result.defaultValue [],
        match view with
        | PathView.Flows system -> [ for state in system.Infected -> system.Names[state] ]
        | PathView.Stages _ -> []
    | Error _ -> [], []

let private part
    (name: string)
    (whole: Definition)
    (narrow: Question -> Question)
    (pick: ResultValue -> Answer<ResultValue>)
    : Definition =
    let within (context: Context) =
        context.Asking(narrow (Question { context.Options with Keys = KeyChoice.Named [ whole.Name ] }))
    {
        whole with
            Name = name
            Label = name
            Shape = KeyShape.Number
            FitsColumn = true
            Formula = None
            Part = Some { Whole = whole; Within = Context.shared within; Pick = pick }
    }

/// The sum of the numbers of a nested key that have some labels.
let private picked (name: string) (labels: string) (value: ResultValue) : Answer<ResultValue> =
    let known =
        value.Entries
        |> List.filter (fun entry -> entry.Estimate.IsSome && entry.Stage.IsSome && entry.At.IsNone)
    match known |> List.filter (fun entry -> not (withLabels labels [ entry.Stage.Value ]).IsEmpty) with
    | some when (some |> List.distinctBy (fun entry -> entry.Quantity, entry.Environment)).Length = 1 ->
        let parts = some |> List.choose _.Estimate
        Known(
            ResultValue.Of {
                parts.Head with
                    Value = parts |> List.sumBy _.Value
                    Error = parts |> List.sumBy _.Error
            }
        )
    | _ ->
        let stages = known |> List.choose _.Stage |> List.distinct
        Answer.missing
            "no-part"
            (Say.quoted name
             + " is not one number with an error."
             + (if stages.IsEmpty then "" else " The parts are: " + Say.list stages + "."))

/// The row of `name`, which is a key and then some labels. `place` is the setting that named it.
let ofKey
    (place: string)
    (names: ModelNames)
    (name: string)
    (row: Definition, labels: string)
    : Result<Definition, Problem list> =
    let isOfInfected = EpidemicKeys.rows |> List.exists (fun own -> own.Name = row.Name)
    let stages = if isOfInfected && not names.Infected.IsEmpty then names.Infected else names.Stages
    match withLabels labels stages with
    | _ when row.Shape.IsNested -> Ok(part name row id (picked name labels))
    | _ when not ((QuestionOptions.named "Count").Serves row.Name) ->
        Problem.fail place (row.Name + " belongs to the whole model, and has no parts.") "Name it alone."
    | [] ->
        Problem.fail
            place
            (Say.quoted name + " names none of the stages that can be counted.")
            (if stages.IsEmpty then
                 "Name the key alone, with `Count`."
             else
                 "They are: " + Say.list stages + ".")
    | some -> Ok(part name row (Question.withCount some) Known)

/// The mean size of some stages at the last time, which is the expected minimum of a path that is looked at only then.
let ofSize (place: string) (question: Question) (name: string) : Result<Definition, Problem list> =
    match question.Parts.Until with
    | Some until ->
        let narrow = Question.withCount (withLabels name question.Parts.Names.Stages) >> Question.withAfter until
        Ok(part name (RiskKeys.rows |> List.find (fun row -> row.Name = "expectedMinimum")) narrow Known)
    | None ->
        Problem.fail
            place
            (Say.quoted name + " is the size of a stage at some time, and no time is given.")
            "Add `Until`."
