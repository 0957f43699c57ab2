namespace PopFun.Core

open System

/// A number of an aim or a constraint that takes a solver.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PlanKey = {
    /// As the expression has it.
    Name: string
    Label: string
    Row: Definition
    /// The options that it is worked out with, where they are not those that were given.
    Own: Question option
    /// The key whose options it uses.
    Uses: string
}

/// What a name in an aim or a constraint stands for, where it is no parameter: a key, one part of a key, the amount of a
/// named flow, or the size of a stage.
[<RequireQualifiedAccess>]
module internal PlanKeys =
    /// Whether a name such as `I old north` has every label of a text such as `old.north`.
    let private hasLabels (labels: string) (name: string) : bool =
        let dotted = "." + name.Replace(' ', '.') + "."
        let has (label: string) =
            dotted.Contains("." + label.Replace(' ', '.') + ".", StringComparison.Ordinal)
        labels = "" || has labels || Array.forall has (labels.Split '.')

    let private stagesOf (question: Question) (model: Model) : string[] =
        PathView.structured question.Parts.Until model
        |> Result.bind (PathSolver.counted [])
        |> Result.map (fun stages -> stages.Names 0)
        |> Result.defaultValue [||]

    let private flowsOf (model: Model) : CompartmentSystem option =
        match model.System with
        | WrittenSystem.Flows system -> Some system
        | WrittenSystem.Stages _
        | WrittenSystem.History _ -> None

    let private plain (name: string) (row: Definition) : PlanKey = {
        Name = name
        Label = row.Label
        Row = row
        Own = None
        Uses = (row.Name.Split '.')[0]
    }

    let private noPart (place: string) (name: string) (plural: string) (known: string seq) : Result<'T, Problem list> =
        Problem.fail
            place
            (Say.quoted name + " names none of the " + plural + ".")
            ("They are: " + Say.list known + ".")

    /// A key that takes `Count`, for some of the stages.
    let private counting
        (place: string)
        (question: Question)
        (model: Model)
        (name: string)
        (row: Definition, labels: string)
        : Result<PlanKey, Problem list> =
        let stages =
            match flowsOf model with
            | Some system when EpidemicKeys.rows |> List.exists (fun own -> own.Name = row.Name) ->
                Array.map (Array.get system.Names) system.Infected
            | _ -> stagesOf question model
        match List.filter (hasLabels labels) (List.ofArray stages) with
        | [] -> noPart place name "stages that can be counted" stages
        | some -> Ok { plain name row with Label = name; Own = Some(Question.withCount some question) }

    /// The sum of the numbers of a nested key that have some labels.
    let private entries (name: string) (row: Definition, labels: string) : PlanKey =
        let pick (value: ResultValue) =
            let known =
                value.Entries
                |> List.filter (fun entry -> entry.Estimate.IsSome && entry.Stage.IsSome && entry.At.IsNone)
            match known |> List.filter (fun entry -> hasLabels labels entry.Stage.Value) with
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
                Answer.missing
                    "no-part"
                    (Say.quoted name
                     + " is not one number with an error."
                     + (if known.IsEmpty then
                            ""
                        else
                            " The parts are: " + Say.list (known |> List.choose _.Stage) + "."))
        {
            plain name { row with Shape = KeyShape.Number; Compute = row.Compute >> Answer.bind pick } with
                Label = name
        }

    let private ofKey
        (place: string)
        (question: Question)
        (model: Model)
        (name: string)
        (row: Definition, labels: string)
        =
        match labels with
        | "" when (EndemicKeys.asNumber row).Shape.IsNumber -> Ok(plain name (EndemicKeys.asNumber row))
        | "" ->
            Problem.fail
                place
                (row.Name + " is not one number.")
                (if row.Shape.IsNested then
                     "Name one of its parts, as in " + row.Name + ".adult."
                 else
                     "Name a number, such as r0.")
        | _ when row.Shape.IsNested -> Ok(entries name (row, labels))
        | _ when (QuestionOptions.named "Count").Serves row.Name -> counting place question model name (row, labels)
        | _ -> Problem.fail place (row.Name + " belongs to the whole model, and has no parts.") "Name it alone."

    let private untilGiven (place: string) (question: Question) (meaning: string) : Result<float, Problem list> =
        match question.Parts.Until with
        | Some until -> Ok until
        | None -> Problem.fail place (meaning + ", and no time is given.") "Add `Until`."

    let private ofFlow (place: string) (question: Question) (model: Model) (name: string) =
        if (FlowTotal.tryRead model.Blueprint name).IsNone then
            noPart place name "groups" (Blueprint.groups model.Blueprint).Names
        else
            untilGiven place question (Say.quoted name + " is the amount of a flow up to some time")
            |> Result.map (fun _ -> { plain name (FlowTotal.row name) with Uses = Question.AtLastTime })

    /// The mean size at the last time, which is the expected minimum of a path that is looked at only then.
    let private ofStages (place: string) (question: Question) (name: string) (stages: string list) =
        untilGiven place question (Say.quoted name + " is the size of a stage at some time")
        |> Result.map (fun until -> {
            plain name (RiskKeys.rows |> List.find (fun row -> row.Name = "expectedMinimum")) with
                Label = name
                Own = Some(question |> Question.withCount stages |> Question.withAfter until)
                Uses = Question.AtLastTime
        })

    /// `place` is the setting that named it.
    let find (place: string) (question: Question) (model: Model) (name: string) : Result<PlanKey, Problem list> =
        let cuts = [
            name, ""
            for cut in 1 .. name.Length - 2 do
                if name[cut] = '.' then
                    name[.. cut - 1], name[cut + 1 ..]
        ]
        let flows = FlowTotal.names model.Blueprint
        let key (head: string, labels: string) =
            Catalogue.find place head |> Result.toOption |> Option.map (fun row -> row, labels)
        let stages = lazy (stagesOf question model)
        // A flow that is called as a key is, such as `infections`, is the model's own.
        match cuts |> List.tryFind (fun (head, _) -> List.contains head flows), List.tryPick key cuts with
        | Some _, found when found.IsNone || question.Parts.Until.IsSome -> ofFlow place question model name
        | _, Some found -> ofKey place question model name found
        | _ when Array.exists (hasLabels name) stages.Value ->
            ofStages place question name (List.filter (hasLabels name) (List.ofArray stages.Value))
        | _ ->
            let parameters = List.map fst model.Blueprint.Parameters
            let known =
                parameters
                @ flows
                @ [
                    for row in Catalogue.all do
                        if row.Shape.IsNumber then
                            row.Name
                ]
            Problem.failAs
                "unknown-key"
                place
                (Say.quoted name + " is no key, parameter, named flow or stage.")
                (Names.suggestListing (String.concat ", ") "numbers" known name)
