namespace PopFun.Core

/// What paths follow.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PathView =
    | Stages of LinearModel
    | Flows of CompartmentSystem

    member this.Actions: ActionSchedule =
        match this with
        | Stages linear -> linear.Actions
        | Flows system -> system.Actions

/// Paths need no long run, and flows no linearisation. Only a start at the stable structure does.
[<RequireQualifiedAccess>]
module internal PathView =
    /// The linear model that gives the stable structure. That of a history is the one at its start.
    let private atStart (time: float) (model: Model) : Result<float[], Problem list> =
        LinearView.at (Some time) model |> Result.map _.Start.Population

    let private ofFlows
        (until: float option)
        (model: Model)
        (written: CompartmentSystem)
        : Result<CompartmentSystem, Problem list> =
        let negative = [
            for history in Option.toList written.History do
                let last =
                    until |> Option.map ((+) written.Start.Time) |> Option.orElseWith (fun () -> history.SteadyFrom)
                yield! FlowRules.signsUpTo (min 1e7 (defaultArg last 0.0)) history written
        ]
        let system = if negative.IsEmpty then written else { written with Drains = written.Drains @ negative }
        if not (negative.IsEmpty || system.AllowsNegative) then
            Error negative
        elif StableStart.isAsked model.Blueprint then
            atStart system.Start.Time model
            |> Result.map (fun infected ->
                let sizes = Vec.copy system.Start.Population
                Array.iter2 (fun state size -> sizes[state] <- size) system.Infected infected
                { system with Start = { system.Start with Population = sizes } })
        else
            Ok system

    /// A history of matrices is followed as one long period.
    let private ofHistory (until: float) (model: Model) (start: Start) : Result<LinearModel, Problem list> =
        let horizon = start.Time + (if until > 0.0 then min until 1e7 else 1e-9 * (1.0 + start.Time))
        let sizes =
            if StableStart.isAsked model.Blueprint then
                atStart start.Time model
            else
                Ok start.Population
        Validation.linear (Faults()) (HistoryRules.upTo horizon model.Blueprint)
        |> Result.bind (fun linear ->
            sizes
            |> Result.map (fun found -> {
                linear with
                    Start = { linear.Start with Population = found }
                    Notes = model.Notes
            }))

    /// For paths that go `until` after the start, or with None to the end of an outbreak.
    let ofModel (until: float option) (model: Model) : Result<PathView, Problem list> =
        let within (start: Start) (view: unit -> Result<PathView, Problem list>) =
            match HistoryRules.uncovered model.Blueprint start.Time (start.Time + defaultArg until 0.0) with
            | _ :: _ as problems when model.IsHistory -> Error problems
            | _ -> view ()
        let excess =
            if model.Actions.IsEmpty || (Outline.ofModel model).IsDiscrete then
                []
            else
                ActionRules.tooMany model.Actions (defaultArg until 0.0)
        match model.System with
        | _ when not model.Refusals.IsEmpty -> Error model.Refusals
        | _ when not excess.IsEmpty -> Error excess
        | _ when not (LinearView.unexpanded model).IsEmpty -> Error(LinearView.unexpanded model)
        | WrittenSystem.Stages _ when model.HasTrait -> fst (KernelView.forPaths model) |> Result.map PathView.Stages
        | WrittenSystem.Stages _ -> LinearView.ofModel model |> Result.map PathView.Stages
        | WrittenSystem.History first ->
            within first.Start (fun () ->
                ofHistory (defaultArg until 0.0) model first.Start |> Result.map PathView.Stages)
        | WrittenSystem.Flows system ->
            within system.Start (fun () ->
                SettledStart.ofPaths model system
                |> Result.bind (_.System >> ofFlows until model)
                |> Result.map PathView.Flows)

    /// Births that are not plain need the one matrix, where there can be one.
    let private ofSites
        (until: float option)
        (model: Model)
        (sites: LinearModel option)
        : Result<PathView, Problem list> =
        match sites with
        | Some linear when
            model.Refusals.IsEmpty
            && (linear.Sites.Value.HasPlainBirths || linear.Start.Population.Length > InputLimit.Stages)
            ->
            if StableStart.isAsked model.Blueprint then
                model.Views.Get("stable sites", fun () -> SiteStart.spread model linear)
            else
                Ok linear
            |> Result.map (fun started -> PathView.Stages { started with Notes = model.Notes })
        | _ -> ofModel until model

    /// The same with the structure of many sites kept, for those who only follow paths.
    let structured (until: float option) (model: Model) : Result<PathView, Problem list> =
        ofSites until model model.Sites

    /// From this many states on, a step of sites is quicker than one of their matrix.
    [<Literal>]
    let private QuickerFrom = 16

    /// The same with a few sites kept apart too, for those who need no exact mean of the paths.
    let quickest (until: float option) (model: Model) : Result<PathView, Problem list> =
        model.Groups
        |> Option.filter (fun groups -> groups.Structured.IsSome || groups.Population.Length >= QuickerFrom)
        |> Option.bind _.Stepped.Value
        |> ofSites until model

    /// The view for individuals, in which the sizes that have settled are whole.
    let inWholeNumbers (view: PathView) : PathView =
        match view with
        | PathView.Flows system -> PathView.Flows(SettledStart.inWholeNumbers system)
        | PathView.Stages _ -> view

    /// What the reader of any path should know of its start.
    let notes (view: PathView) : Warning list =
        match view with
        | PathView.Flows system -> SettledStart.notes system
        | PathView.Stages _ -> []
