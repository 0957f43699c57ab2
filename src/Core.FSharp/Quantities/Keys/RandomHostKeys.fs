/// The keys of the long run where the disease-free state is random. There is then no one linear model, so each key that
/// has a meaning is sampled on the paths of the hosts, and a key that is not listed here is missing.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RandomHostKeys

/// Whether the model's disease-free state is random.
let applies (context: Context) : bool = (RandomHosts.systemOf context.Model).IsSome

/// For a row of `View.RandomHosts`.
let private viewOf (context: Context) : RandomHosts * RareInfection =
    match RandomHosts.ofModel context.Model (RandomHosts.systemOf context.Model).Value with
    | Ok found -> found
    | Error problems -> invalidOp ("A key used a view that it did not declare. " + problems.Head.Cause)

let private settle (context: Context) (name: string) (worst: 'T -> Estimate) (rounds: Round<'T> seq) : 'T =
    match context.Effort with
    | Effort.FirstRound -> (Seq.head rounds).Result
    | Effort.Full -> Work.settleOne context.Settings worst name rounds

let private allClasses (context: Context) : int list = [ 0 .. (snd (viewOf context)).Classes.Length - 1 ]

let private rateOver (classes: int list) (context: Context) : HostRate =
    HostGrowth.rate context.Settings (viewOf context) classes 1.0
    |> settle context "growth rate" _.Estimate

let private growth: Context -> HostRate = Context.shared (fun context -> rateOver (allClasses context) context)

let private growthRate (context: Context) : Estimate = Work.judge context.Settings (growth context).Estimate

/// r of the stages that the first cases can reach.
let reachedRate: Context -> Estimate =
    Context.shared (fun context ->
        let hosts, infection = viewOf context
        let seeds = Graph.positives (Array.map (Array.get hosts.System.Start.Population) hosts.System.Infected)
        let isReached = Graph.reachable infection.Successors seeds
        match allClasses context |> List.filter (fun own -> isReached[infection.Classes[own][0]]) with
        | [] -> Estimate.exact Method.Structure -infinity
        | classes when classes = allClasses context && context.Needs Need.GrowthRate -> growthRate context
        | classes ->
            let rounds = HostGrowth.rate { context.Settings with Tolerance = None } (hosts, infection) classes 1.0
            let isClear (found: HostRate) = abs found.Estimate.Value > 20.0 * found.Estimate.Error
            (settle
                context
                "growth rate"
                (fun own -> if isClear own then { own.Estimate with Error = 0.0 } else own.Estimate)
                rounds)
                .Estimate)

let private divisor (context: Context) (isScaled: bool[]) : Answer<HostReproduction> =
    HostGrowth.divisor context.Settings context.Effort.IsFull (viewOf context) isScaled

let private reproduction: Context -> Answer<HostReproduction> =
    Context.shared (fun context -> divisor context (Array.create (snd (viewOf context)).ClassOf.Length true))

let private stageNames (context: Context) : string[] =
    let system = (fst (viewOf context)).System
    Array.map (Array.get system.Names) system.Infected

let private ofType: Context -> Answer<HostReproduction> =
    Context.shared (fun context -> divisor context (TypeKeys.isChosen context (stageNames context)))

let private birthStages (context: Context) : string[] =
    Array.collect RareInfection.eventsOf (snd (viewOf context)).Rates
    |> Array.choose (fun (event, _) -> if event.IsNew then ValueOption.toOption event.Into else None)
    |> Array.sort
    |> Array.map (Array.get (stageNames context))
    |> Array.distinct

let private numberOf (read: Context -> Answer<HostReproduction>) (context: Context) : Answer<Estimate> =
    HostGrowth.r0Of (read context) |> Answer.map (Work.judge context.Settings)

let private generationTime (context: Context) : Answer<Estimate> =
    let rough (factor: float) =
        (Seq.head (
            HostGrowth.rate { context.Settings with Tolerance = None } (viewOf context) (allClasses context) factor
        ))
            .Result.Estimate
    numberOf reproduction context |> Answer.bind (GenerationTime.estimate rough (growthRate context))

let private arrival: Context -> HostArrival =
    Context.shared (fun context -> HostArrival.create context.Model.Actions (viewOf context))

let private caseOf (context: Context) : HostBranching.Case =
    let hosts, infection = viewOf context
    {
        Settings = context.Settings
        Hosts = hosts
        Infection = infection
        Arrival = arrival context
    }

let private emergence: Context -> Estimate =
    Context.shared (fun context ->
        let rate = reachedRate context
        if (Criticality.verdict rate).IsDeclines then
            Estimate.exact Method.Structure 0.0
        else
            HostBranching.lasting (caseOf context) rate.Value)

let private survival (context: Context) : ResultValue =
    ExtinctionKeys.ofSurvival [
        for time in context.Options.Times -> { Time = time; Probability = HostBranching.survival (caseOf context) time }
    ]

let private diseaseFree (context: Context) : ResultValue =
    let hosts = fst (viewOf context)
    // An overview gives the tolerance and most of the work to r and R0.
    let settings, share =
        if context.Options.IsOverview then
            { context.Settings with Tolerance = None }, 0.1
        else
            context.Settings, 1.0
    EpidemicKeys.ofMeans hosts.System (TimeAverages.sizes settings share hosts)

/// r with the hosts that do not settle soon held at their written sizes.
let private heldRate (context: Context) : Estimate =
    let hosts, infection = viewOf context
    let rounds =
        HostGrowth.rate context.Settings (HostArrival.held hosts (arrival context), infection) (allClasses context) 1.0
    Work.judge context.Settings (settle context "growth rate at the start" id (rounds |> Work.mapRounds _.Estimate))

/// The same, for a start that is far from the long run.
let private startRate: Context -> Estimate option =
    Context.shared (fun context -> if (arrival context).Gap > 0.01 then Some(heldRate context) else None)

let private reversedRate (context: Context) : Estimate option =
    startRate context |> Option.filter (fun held -> StartKeys.areOpposite held (growthRate context))

let private startGrowthRate (context: Context) : Answer<Estimate> =
    match startRate context with
    | Some rate -> Known rate
    | None when context.Options.IsOverview -> Inapplicable
    | None -> Known(heldRate context)

let private verdict (context: Context) : Verdict =
    if (reversedRate context).IsSome then
        Verdict.DependsOnStart
    else
        Criticality.verdict (growthRate context)

/// r with all new infections divided by a number.
let dividingBirths (divisor: float) (context: Context) : Answer<Estimate> =
    EpidemicKeys.followed (fun () ->
        let rounds = HostGrowth.rate context.Settings (viewOf context) (allClasses context) (1.0 / divisor)
        Known(Work.judge context.Settings (settle context "growth rate" id (rounds |> Work.mapRounds _.Estimate))))

let private faultsOfStart (context: Context) : Problem list = [
    yield! Requests.ofExtinction { Times = context.Options.Times; Truncations = [] }
    yield! EpidemicKeys.wholeSeed context.Model (fst (viewOf context)).System
    for action in Array.truncate 1 context.Model.Actions.Actions do
        Problem.at
            action.Place
            "With actions and a random disease-free state, the chances of extinction are not worked out."
            "Ask for outbreakProbability, or use `simulate` with `Individuals`."
    if StableStart.isAsked context.Model.Blueprint then
        Problem.at
            context.Model.Blueprint.Source
            "The disease-free state is random, so the infected have no one stable structure to start at."
            "Give whole numbers of the infected under `compartments`."
]

/// An overview leaves out what it cannot give, unless an option asks for it.
let private unavailable (key: string) (context: Context) : Answer<ResultValue> =
    let isAsked (option: QuestionOption) =
        List.contains key option.Keys && context.Options.Given.ContainsKey option.Name
    if context.Options.Keys.IsNamed || List.exists isAsked QuestionOptions.all then
        Answer.missing
            "random-hosts"
            ("The disease-free state is random, and its paths give only growthRate, r0, typeR0, generationInterval, diseaseFree, "
             + "emergenceProbability, survival and outbreakProbability. For the other keys of the long run, keep one environment "
             + "or one period of the series, and leave out `switching`.")
    else
        Inapplicable

/// How strongly an infection is subcritical would need the growth rates of its moments.
let private regime (context: Context) : Answer<ResultValue> =
    match Criticality.verdict (reachedRate context) with
    | Verdict.Grows -> Known(ResultValue.Of "supercritical")
    | Verdict.Declines -> unavailable "regime" context
    | _ -> Known(ResultValue.Of "undecided")

/// How each key is worked out, and whether it follows the infection from its start.
let private computeOf (row: Definition) : ((Context -> Answer<ResultValue>) * bool) option =
    let number (read: Context -> Answer<Estimate>) = Some(read >> Answer.map ResultValue.Of, false)
    let chance (read: Context -> Estimate) = Some(read >> ResultValue.Of >> Known, true)
    match row.Name with
    // That of `extinction` is a derived row, and concerns what the start can reach.
    | "growthRate" -> if row.Role.IsDerived then chance reachedRate else number (growthRate >> Known)
    | "lambda" -> number (growthRate >> Estimate.exponential >> Known)
    | "r0" -> number (numberOf reproduction)
    | "typeR0" -> number (numberOf ofType)
    | "breakEven" -> number (numberOf reproduction >> Answer.bind GenerationTime.breakEven)
    | "generationTime" -> number generationTime
    | "generationInterval" -> number (reproduction >> Answer.map _.Interval)
    | "verdict" -> Some(verdict >> GrowthKeys.verdictName >> ResultValue.Of >> Known, false)
    | "startGrowthRate" -> number startGrowthRate
    | "stages" -> Some(stageNames >> List.ofArray >> ResultValue.OfWords >> Known, false)
    | "birthStages" -> Some(birthStages >> List.ofArray >> ResultValue.OfWords >> Known, false)
    | "diseaseFree" -> Some(diseaseFree >> Known, false)
    | "emergenceProbability" -> chance emergence
    | "extinctionProbability" -> chance (emergence >> ExtinctionSummary.complement)
    | "regime" -> Some(regime, true)
    | "survival" -> Some(survival >> Known, true)
    | _ -> None

let private ofHosts (row: Definition) : Definition =
    let compute, isOfStart = defaultArg (computeOf row) (unavailable row.Name, false)
    let refusals (context: Context) = [
        if isOfStart then
            yield! faultsOfStart context
        if row.Name = "typeR0" then
            yield! TypeKeys.faultsAmong context [| stageNames context |] (birthStages context)
    ]
    let remarks (context: Context) =
        if isOfStart then
            HostArrival.notes (fst (viewOf context)) (arrival context)
        else
            reversedRate context |> Option.map StartKeys.reversal |> Option.toList
    {
        row with
            View = View.RandomHosts
            Formula = None
            Refusals = refusals
            Remarks =
                fun context ->
                    EpidemicKeys.followed (fun () -> Known(remarks context))
                    |> Answer.toOption
                    |> Option.defaultValue []
            Compute = fun context -> EpidemicKeys.followed (fun () -> compute context)
    }

/// The row that answers a key for the model of a context.
let resolve (context: Context) (row: Definition) : Definition =
    if row.View.IsLinear && Stop.attempt context.Settings (fun () -> applies context) = Some true then
        ofHosts row
    else
        row

/// The derivative of a key along a line of models, on common random numbers, to a `tolerance`. None for a key that is
/// differenced as any other.
let slope
    (context: Context)
    (row: Definition)
    (value: Estimate)
    (tolerance: float option)
    : ((float -> Model option) -> Estimate option) option =
    let logOf (read: Context -> Answer<HostReproduction>) (factor: float) =
        read context |> Answer.toOption |> Option.map (fun found -> found.Log, factor)
    let along (rate: HostRate, factor: float) (at: float -> Model option) =
        let hostsOf (model: Model) =
            RandomHosts.systemOf model |> Option.bind (RandomHosts.ofModel model >> Result.toOption)
        let settings = {
            context.Settings with
                Tolerance = tolerance |> Option.map (fun most -> most / abs factor)
        }
        Epidemic.following (fun () -> HostGrowth.derivative settings (viewOf context) rate (at >> Option.bind hostsOf))
        |> Result.defaultValue None
        |> Option.map (Estimate.scale factor)
    match row.Name with
    | _ when not row.View.IsRandomHosts -> None
    | "growthRate" -> Some(growth context, 1.0)
    | "lambda" -> Some(growth context, value.Value)
    | "r0" -> logOf reproduction value.Value
    | "typeR0" -> logOf ofType value.Value
    | "breakEven" -> logOf reproduction -(1.0 + value.Value)
    | _ -> None
    |> Option.map along
