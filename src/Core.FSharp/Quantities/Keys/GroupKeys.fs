/// The key `byGroup`: what becomes of each group, from one set of paths.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GroupKeys

/// The paths that are drawn unless a number or a tolerance is given.
[<Literal>]
let private UsualPaths = 4000

[<Literal>]
let private MostPaths = 1e7

let private requestOf (context: Context) : SimulationRequest =
    let forTolerance (aim: float) = int (min MostPaths (max 100.0 (ceil (1.0 / (aim * aim)))))
    let paths =
        context.Options.Paths
        |> Option.defaultValue (Option.fold (fun _ -> forTolerance) UsualPaths context.Settings.Tolerance)
    {
        PathSolver.standard with
            Until = defaultArg context.Options.Until PathSolver.standard.Until
            Paths = if context.Effort.IsFull then paths else min paths Risk.FirstPaths
            Individuals = context.Options.Individuals
            Below = context.Options.Below
            After = defaultArg context.Options.After 0.0
            Count = context.Options.Count
    }

let private paths: Context -> Result<SimulationResult, Problem list> =
    Context.shared (fun context ->
        let request = requestOf context
        PathView.structured (Some request.Until) context.Model
        |> Result.bind (fun view ->
            Requests.unless
                (PathSolver.problems { request with Individuals = context.Options.Individuality.IsAsked } view)
                (fun () ->
                    let result = PathSolver.draw context.Settings false request context.Model view
                    if result |> Result.exists (fun found -> found.Series.Length <= ReportTimes(request).Last) then
                        raise (StoppedException())
                    result)))

let private valueOf (hasThreshold: bool) (result: SimulationResult) : ResultValue =
    let estimate (value: float) (error: float) = { Estimate.exact result.Method value with Error = error }
    let share (value: float) =
        estimate value (if result.Method.IsSampled then Ensemble.shareError result.Paths value else 0.0)
    let parts (group: GroupSnapshot) = [
        "size", "the size", estimate group.Mean group.Error
        "occupied",
        (if hasThreshold then "the chance of being occupied" else "the chance of anyone"),
        share group.Occupied
        for below in Option.toList group.Below do
            "risk", "the risk", share below
    ]
    let groups = (List.last result.Series).Groups
    ResultValue
        .OfFields(
            [
                for group in groups ->
                    group.Name, ResultValue.OfFields [ for name, _, own in parts group -> name, ResultValue.Of own ]
            ]
        )
        .WithEntries(fun () -> [
            for group in groups do
                for name, label, own in parts group ->
                    ResultEntry(name, label + " in " + group.Name, own).OfStage group.Name
        ])

/// A group that is under the threshold as the watch begins has a risk of 1, whatever becomes of it.
let private underAtStart (context: Context) : Warning list =
    let isUnder (group: GroupSnapshot) = group.Below = Some 1.0
    match paths context |> Result.map (fun found -> List.filter isUnder found.Series.Head.Groups) with
    | Ok(_ :: _ as groups) -> [
        {
            Code = "group-starts-below"
            Message =
                "The risk is 1 in "
                + Say.list [ for group in groups -> group.Name ]
                + " because the start there is already under `Below`. `After` begins the watch later."
        }
      ]
    | _ -> []

let row: Definition =
    Definition.nested
        "byGroup"
        "the results by group"
        "For each group at the time `Until`: its mean size, the chance that it holds `Below` or more, and its own risk"
        (fun context ->
            match context.Model.Grouped |> Option.map (fun _ -> paths context) with
            | Some(Ok result) -> Known(valueOf context.Options.Below.IsSome result)
            | _ -> Inapplicable)
    |> Definition.onPaths
    |> Definition.basedOn Basis.Paths
    |> Definition.requiring "a model with groups"
    |> Definition.refusedBy (fun context -> if context.Model.Grouped.IsSome then Problem.listed (paths context) else [])
    |> Definition.remarking (fun context ->
        if context.Model.Grouped.IsSome then
            RiskKeys.remarks context @ underAtStart context
        else
            [])
