/// The amount that passes along named flows up to the time `Until`, in the place of a key.
[<RequireQualifiedAccess>]
module internal PopFun.Core.FlowTotal

/// The names that a model gives to its flows.
let names (blueprint: Blueprint) : string list =
    blueprint.Compartments
    |> Option.fold (fun _ plan -> plan.Flows |> List.choose _.FlowName |> List.distinct) []

/// The flow and the groups of a name such as `deaths` or `deaths.old`.
let tryRead (blueprint: Blueprint) (name: string) : (string * GroupChoice) option =
    let groups = Blueprint.groups blueprint
    let partOf (flow: string) =
        if name.StartsWith(flow + ".", System.StringComparison.Ordinal) then
            [ '.'; ' ' ]
            |> List.tryPick (fun separator -> groups.Labels(separator, name[flow.Length + 1 ..]))
            |> Option.filter (fun choice -> (List.distinctBy fst choice).Length = choice.Length)
            |> Option.map (fun choice -> flow, choice)
        else
            None
    if List.contains name (names blueprint) then
        Some(name, [])
    else
        List.tryPick partOf (names blueprint)

/// The system in which only the flows that are counted have a name.
let private counting (isCounted: CompartmentFlow -> bool) (system: CompartmentSystem) : CompartmentSystem =
    let renamed (flow: CompartmentFlow) = {
        flow with
            Written.FlowName = if isCounted flow then Some "counted" else None
    }
    let network = { system.Network with Transfers = Array.map renamed system.Transfers }
    { system with Network = network }

let private requestOf (context: Context) : SimulationRequest = {
    PathSolver.standard with
        Until = defaultArg context.Options.Until 0.0
        Step = max 1e-9 (defaultArg context.Options.Until 0.0)
        Paths = defaultArg context.Options.Paths PathSolver.standard.Paths
        Individuals = context.Options.Individuals
}

let private amount (until: float) (path: Path) : float =
    path.Advance(0.0, until)
    Vec.sum path.Flows

/// The one path of the equations. A coarser one gives its error.
let private certain (context: Context) (request: SimulationRequest) (view: PathView) : Estimate =
    let fine =
        PathSolver.draw context.Settings false { request with Paths = 1 } context.Model view
        |> Result.defaultWith (List.head >> ImpossibleRateException >> raise)
    if fine.Series.Length <= ReportTimes(request).Last then
        raise (StoppedException())
    let total = fine.Series |> List.sumBy (_.Flows >> List.sumBy snd)
    let coarse =
        amount request.Until (PathSolver.starter context.Settings request None view (RandomStream(0UL, "", 0L)))
    Estimate.deterministic Method.RungeKutta total (abs (total - coarse) + Epidemic.Fine * abs total)

let private sampled (context: Context) (name: string) (request: SimulationRequest) (view: PathView) : Estimate =
    let trials (start: RandomStream -> Path) : Risk.Trials = {
        Score = start >> amount request.Until
        Cost = Work.Budget / (2.0 * float Risk.FirstPaths)
    }
    match PathSolver.followed request view with
    | PathView.Flows system when request.Individuals ->
        let plan = FlowSimulation.planOf system
        LeapingRisk.mean context.Settings name context.Options.Paths (Risk.ofSizes 1.0) plan (fun leaps ->
            trials (FlowSimulation.starter plan (Some leaps) None))
    | _ ->
        trials (PathSolver.starter context.Settings request None view)
        |> Risk.mean context.Settings name context.Options.Paths (Risk.ofSizes 0.0)

let private total (name: string) (context: Context) : Answer<Estimate> =
    match context.Paths, tryRead context.Model.Blueprint name with
    | PathView.Flows system, Some(flow, choice) ->
        let groups = Blueprint.groups context.Model.Blueprint
        let isCounted (own: CompartmentFlow) =
            own.Written.FlowName = Some flow && groups.Has(own.Group, choice)
        let request, view = requestOf context, PathView.Flows(counting isCounted system)
        Epidemic.following (fun () ->
            Known(
                if PathSolver.isRandom request view then
                    sampled context name request view
                else
                    certain context request view
            ))
        |> Result.defaultWith (fun problems -> Answer.missing "no-paths" (problems.Head.ToString()))
    | _ -> Inapplicable

let private refusals (name: string) (context: Context) : Problem list =
    if context.Options.Until.IsNone then
        [
            Problem.at
                "`Until`"
                (Say.quoted name + " is the amount of a flow up to some time, and none is given.")
                "Give one."
        ]
    else
        PathSolver.problems (requestOf context) context.Paths

let row (name: string) : Definition =
    Definition.number name name "The amount that passes along a named flow" (total name)
    |> Definition.leading
    |> Definition.onPaths
    |> Definition.basedOn Basis.Paths
    |> Definition.refusedBy (refusals name)
