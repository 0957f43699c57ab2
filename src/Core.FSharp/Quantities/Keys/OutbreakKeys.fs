/// The key `outbreakProbability`, which is read from paths of whole individuals.
[<RequireQualifiedAccess>]
module internal PopFun.Core.OutbreakKeys

/// The infections that make an outbreak, unless `Cases` gives others.
[<Literal>]
let UsualCases = 100.0

let private goalOf (context: Context) : OutbreakChance.Goal = {
    Cases = defaultArg context.Options.Cases UsualCases
    Until = context.Options.Until
}

let private requestOf (context: Context) : SimulationRequest = {
    PathSolver.standard with
        Until = defaultArg context.Options.Until 0.0
        Paths = defaultArg context.Options.Paths 1
}

/// The flows of a model's paths, with the compartments that settle quickly at the disease-free state of the date.
let private arriving (model: Model) (ofPaths: CompartmentSystem) : CompartmentSystem =
    match model.System with
    | WrittenSystem.Flows written ->
        let settled =
            SettledStart.ofModel model written
            |> Result.map (SettledStart.unphased model >> _.System)
            |> Result.defaultValue ofPaths
        let sizes = Vec.copy settled.Start.Population
        for state in ofPaths.Infected do
            sizes[state] <- ofPaths.Start.Population[state]
        { settled with Start = { settled.Start with Population = sizes } }
    | WrittenSystem.Stages _
    | WrittenSystem.History _ -> ofPaths

/// The start of hosts whose disease-free state is random, and what the reader should know of it.
let private randomHosts (model: Model) : (HostArrival * Warning list) option =
    RandomHosts.systemOf model
    |> Option.bind (RandomHosts.ofModel model >> Result.toOption)
    |> Option.map (fun view ->
        HostArrival.create model.Actions view
        |> HostArrival.unphased model (fst view)
        |> fun arrival -> arrival, HostArrival.notes (fst view) arrival)

let private ofFlows
    (goal: OutbreakChance.Goal)
    (counted: int[] option)
    (model: Model)
    (system: CompartmentSystem)
    : OutbreakChance.Paths =
    OutbreakChance.ofFlows goal counted (Option.map fst (randomHosts model)) (arriving model system)

let private seedOf (system: CompartmentSystem) : float =
    system.Infected |> Array.sumBy (Array.get system.Start.Population)

let private faultsOfFlows (context: Context) (model: Model) (system: CompartmentSystem) : Problem list = [
    if system.Infected.Length = 0 then
        Problem.at
            "`Keys`"
            "No compartment is listed as infected, so there is no outbreak."
            "List those to count under `infected`."
    elif not context.Options.Count.IsEmpty && (EpidemicKeys.counted context).IsNone then
        Problem.at
            "`Count`"
            "It names compartments that are not infected, so those who enter them are no cases."
            ("Choose from "
             + Say.list (system.Infected |> Seq.map (Array.get system.Names) |> Seq.distinct |> Seq.truncate 8)
             + ".")
    yield! EpidemicKeys.wholeSeed model system
    if context.Options.Until.IsNone && model.IsHistory then
        yield!
            HistoryRules.uncovered model.Blueprint system.Start.Time infinity
            |> List.map (fun _ ->
                Problem.at
                    "`Until`"
                    "The rates are known only for a time, so an outbreak cannot be followed to its end."
                    "Give `Until`, or add `period` if the rates repeat.")
]

let private faults (context: Context) (model: Model) (view: PathView) : Problem list =
    match Problem.listed (PathSolver.counted context.Options.Count view), view with
    | [], PathView.Flows system -> faultsOfFlows context model system
    | problems, _ -> problems
    @ ActionRules.fractional view.Actions
    @ EpidemicKeys.caseFaults context
    @ PathSolver.problems (requestOf context) view

let private needsUntil (cause: string) : Answer<'T> =
    Answer.missing OutbreakChance.NeedsUntil (cause + " Give `Until` for the chance of an outbreak up to a time.")

let private ofStages (context: Context) (model: Model) (view: PathView) : Answer<OutbreakChance.Paths> =
    let request = { requestOf context with Individuals = true }
    let lacking (reason: string) =
        Answer.missing "no-individuals" ("The chance of an outbreak counts single births. " + reason)
    match
        PathSolver.problems request view,
        PathSolver.followed request view,
        PathSolver.counted context.Options.Count view
    with
    | _ when model.IsHistory && context.Options.Until.IsNone -> needsUntil "The rates go on changing with t."
    | problem :: _, _, _ -> lacking (problem.Cause + " " + problem.Remedy)
    | [], PathView.Stages linear, Ok stages ->
        OutbreakChance.ofStages context.Settings (goalOf context) stages linear
        |> Option.fold
            (fun _ -> Known)
            (lacking "Birth pulses are followed only by their size: ask for emergenceProbability or risk.")
    | _ -> Inapplicable

let private pathsOf (context: Context) (model: Model) (view: PathView) : Answer<OutbreakChance.Paths> =
    match view with
    | PathView.Flows system -> Known(ofFlows (goalOf context) (EpidemicKeys.counted context) model system)
    | PathView.Stages _ -> ofStages context model view

let private hasNoSeed (context: Context) : bool =
    match context.Paths with
    | PathView.Flows system ->
        seedOf system = 0.0
        && not system.HasImports
        && CompartmentSystem.lastArrival system system.Infected < 0.0
    | PathView.Stages _ -> false

let private chance: Context -> Answer<Estimate> =
    Context.shared (fun context ->
        let settings = context.Settings
        let wanted =
            match context.Effort with
            | Effort.FirstRound -> Some(min Risk.FirstPaths (defaultArg context.Options.Paths Risk.FirstPaths))
            | Effort.Full -> context.Options.Paths
        let estimate () =
            pathsOf context context.Model context.Paths
            |> Answer.map (
                OutbreakChance.estimate settings wanted
                >> (if settings.Tolerance.IsSome then Work.judge settings else id)
            )
        if hasNoSeed context then
            Known(Estimate.exact Method.Structure 0.0)
        else
            Epidemic.following estimate
            |> Result.defaultWith (fun problems ->
                if problems.Head.Code = OutbreakChance.NeedsUntil then
                    needsUntil problems.Head.Cause
                else
                    Answer.missing "no-paths" (problems.Head.ToString())))

let private remarks (context: Context) : Warning list = [
    match context.Paths with
    | PathView.Flows system ->
        // Those that have settled for every path are already told of.
        if system.Moved.Length = 0 then
            yield! SettledStart.notes (arriving context.Model system)
        yield! randomHosts context.Model |> Option.toList |> List.collect snd
    | PathView.Stages _ ->
        yield! PathSolver.notes { requestOf context with Individuals = true } context.Model context.Paths
    if hasNoSeed context then
        {
            Code = "none-infected"
            Message =
                "Nobody is infected at the start, so there is no outbreak. Give the first cases under `compartments`."
        }
    if context.Options.Individuality.IsDeclined then
        {
            Code = "option-unused"
            Message = "`NoIndividuals` has no effect on the chance of an outbreak, which is that of whole individuals."
        }
]

/// The derivative of a sampled chance along a line of models, on common random numbers.
let slope (context: Context) (value: Estimate) : ((float -> Model option) -> Estimate option) option =
    let trials (model: Model) =
        PathView.ofModel context.Options.Until model
        |> Result.toOption
        |> Option.filter (faults context model >> List.isEmpty)
        |> Option.bind (pathsOf context model >> Answer.toOption)
        |> Option.map (OutbreakChance.trials context.Settings)
    let along (at: float -> Model option) =
        Variation.attempt (fun () ->
            Epidemic.following (fun () ->
                Risk.slope context.Settings context.Options.Paths value.Value (at >> Option.bind trials)))
        |> Result.bind id
        |> Result.defaultValue None
    if value.Method.IsSampled then Some along else None

let row: Definition =
    Definition.number
        "outbreakProbability"
        "the chance of an outbreak"
        "The chance that whole individuals, from the start and its date, cause at least `Cases` infections, or without flows births"
        chance
    |> Definition.leading
    |> Definition.onPaths
    |> Definition.basedOn Basis.Paths
    |> Definition.within 0.0 1.0
    |> Definition.refusedBy (fun context -> faults context context.Model context.Paths)
    |> Definition.remarking remarks

/// An overview looks for a passing outbreak only among so few flows, where that is quick.
[<Literal>]
let private MostFlows = 200

/// The chance of an outbreak from a few cases, where a first look finds one and it is over 1%.
let private passingChance (context: Context) (cases: float) (system: CompartmentSystem) : Estimate option =
    let settings = { context.Settings with Tolerance = None; Report = ignore }
    let estimate () =
        let paths = ofFlows { Cases = cases; Until = None } None context.Model system
        Some(OutbreakChance.estimate settings (Some 256) paths)
        |> Option.filter (fun first -> first.Value > 0.0)
        |> Option.map (fun _ -> OutbreakChance.estimate settings (Some Risk.FirstPaths) paths)
    Epidemic.following estimate
    |> Result.defaultValue None
    |> Option.filter (fun found -> found.Value >= 0.01)

let private passingWarning (system: CompartmentSystem) (cases: float) (cannotLast: bool) (found: Estimate) : Warning =
    let percent (share: float) = Show.number (round (100.0 * share))
    {
        Code = "passing-outbreak"
        Message =
            "From the start at the time "
            + Show.number system.Start.Time
            + ", the chance of an outbreak of at least "
            + Show.number cases
            + " infections"
            + (if (FlowSimulation.populations system).Length > 1 then
                   ", in all hosts and vectors together,"
               else
                   "")
            + " is "
            + percent found.Value
            + "% ± "
            + percent (max 0.01 found.Error)
            + "% (outbreakProbability), although "
            + (if cannotLast then
                   "the infection cannot last."
               else
                   "on average the infection declines at first.")
    }

/// Where the growth rate is negative, in the long run or at the start, a season or a lucky spell may still bring an outbreak.
let passing (growthRate: Context -> Estimate) (context: Context) : Warning list =
    let varies (system: CompartmentSystem) =
        (CompartmentSystem.seasonalPeriod system).IsSome || not system.Environments.IsByCalendar
    let isRandom = lazy (RandomHostKeys.applies context)
    let cannotLast () =
        (if isRandom.Value then RandomHostKeys.reachedRate context else growthRate context).Value < 0.0
    let declines () =
        cannotLast () || not isRandom.Value && StartKeys.dependsOnStart growthRate context
    match context.Model.System with
    | WrittenSystem.Flows written when
        varies written
        && (CompartmentSystem.written written).Transfers.Length <= MostFlows
        && not (written.Delays |> Option.exists Phasing.delaysUninfected)
        && ((context.Lacks View.Linear).IsEmpty || isRandom.Value)
        && declines ()
        && (context.Lacks View.Paths).IsEmpty
        ->
        match context.Paths with
        | PathView.Flows system when
            seedOf system <= UsualCases && (EpidemicKeys.wholeSeed context.Model system).IsEmpty
            ->
            let cases = if seedOf system <= 10.0 then UsualCases else 10.0 * UsualCases
            passingChance context cases system
            |> Option.map (passingWarning system cases (cannotLast ()))
            |> Option.toList
        | _ -> []
    | _ -> []
