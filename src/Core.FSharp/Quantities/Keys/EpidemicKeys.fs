/// The keys of compartment models: the disease-free state, and the full epidemic.
[<RequireQualifiedAccess>]
module internal PopFun.Core.EpidemicKeys

let private systemOf (context: Context) : CompartmentSystem option =
    match context.Paths with
    | PathView.Flows system -> Some system
    | PathView.Stages _ -> None

let private ofSystem (compute: CompartmentSystem -> Context -> Answer<'T>) (context: Context) : Answer<'T> =
    systemOf context |> Option.fold (fun _ system -> compute system context) Inapplicable

/// The flows of a key's linear view, with their linearisation.
let private linearised (context: Context) : (CompartmentSystem * LinearisedFlows) option =
    match context.LongRun.System with
    | WrittenSystem.Flows system ->
        LinearisedFlows.ofModel context.LongRun system
        |> Result.toOption
        |> Option.map (fun found -> system, found)
    | WrittenSystem.Stages _
    | WrittenSystem.History _ -> None

let private ofState
    (compute: CompartmentSystem -> DiseaseFree -> Context -> Answer<'T>)
    (context: Context)
    : Answer<'T> =
    match linearised context with
    | Some(system, found) ->
        LinearisedFlows.trendNote found.DiseaseFree
        |> Option.map Missing
        |> Option.defaultWith (fun () -> compute system found.DiseaseFree context)
    | None -> Inapplicable

/// Each compartment's name and size, from the sizes of those that are not infected.
let private named (system: CompartmentSystem) (sizes: float[]) : (string * float) list =
    let all = Array.zeroCreate system.Names.Length
    system.Uninfected |> Array.iteri (fun index compartment -> all[compartment] <- sizes[index])
    CompartmentSystem.totals system (Array.init all.Length id) all

/// Each compartment's mean, as the value of a key with this name and label.
let ofCompartments (key: string) (label: string) (states: (string * Estimate) list) : ResultValue =
    let means = [ for name, phases in List.groupBy fst states -> name, TraitResults.total (List.map snd phases) ]
    let entries () = [ for name, mean in means -> ResultEntry(key, label, mean).OfStage name ]
    ResultValue.OfFields([ for name, mean in means -> name, ResultValue.Of mean ]).WithEntries entries

/// The disease-free state, from the means of the uninfected.
let ofMeans (system: CompartmentSystem) (means: Estimate[]) : ResultValue =
    let all = Array.create system.Names.Length (Estimate.exact Method.Structure 0.0)
    system.Uninfected |> Array.iteri (fun index compartment -> all[compartment] <- means[index])
    ofCompartments "diseaseFree" "the disease-free state" (List.ofArray (Array.zip system.Names all))

let private diseaseFree (system: CompartmentSystem) (state: DiseaseFree) (_: Context) : Answer<ResultValue> =
    let estimateOf (size: float) =
        if state.Error * size = 0.0 then
            Estimate.exact Method.Structure size
        else
            Estimate.deterministic Method.Collocation size (state.Error * size)
    Known(ofMeans system (Array.map estimateOf state.Means))

/// A number of the linear model also carries the error of the disease-free state. That is relative in the rates of
/// infection, so it is relative in most keys, and in a growth rate a share of those rates.
let withStateError (context: Context) (row: Definition) (value: ResultValue) : ResultValue =
    match (if row.View.IsLinear then linearised context else None), value.Estimate with
    | Some(_, flows), Some found when
        flows.DiseaseFree.Error > 0.0 && not found.Method.IsStructure && System.Double.IsFinite found.Value
        ->
        let scale = if row.IsRelative then abs found.Value else max (abs found.Value) flows.Pace.Value
        ResultValue.Of { found with Error = found.Error + 2.0 * flows.DiseaseFree.Error * scale }
    | _ -> value

let private profile (system: CompartmentSystem) (state: DiseaseFree) (context: Context) : Answer<ResultValue> =
    match context.Options.Phases with
    | None -> Inapplicable
    | Some count ->
        let period = defaultArg (CompartmentSystem.seasonalPeriod system) 1.0
        let phases =
            List.init count (fun index -> period * float index / float count)
            |> List.map (fun time -> time, named system (DiseaseFreeState.at state time))
        let item (time: float, sizes: (string * float) list) =
            ResultValue.OfFields [
                "time", ResultValue.Of time
                "sizes", ResultValue.OfFields [ for name, size in sizes -> name, ResultValue.Of size ]
            ]
        let entries () = [
            for time, sizes in phases do
                for name, size in sizes ->
                    ResultEntry("diseaseFreeProfile", "the disease-free state", size).AtPoint(time).OfStage name
        ]
        Known(ResultValue.OfItems(List.map item phases).WithEntries entries)

let private phaseFaults (context: Context) : Problem list = [
    for count in Option.toList context.Options.Phases do
        if count < 1 || count > 10_000 then
            Problem.at
                "`Phases`"
                (string<int> count + " is not between 1 and 10000.")
                "Give a number of times such as 12."
]

/// Outbreaks that may or may not reach `Cases` are those of whole individuals, unless that is declined.
let private hasIndividuals (context: Context) : bool =
    context.Options.Individuals
    || context.Options.Cases.IsSome && not context.Options.Individuality.IsDeclined

let private isSampled (context: Context) : bool =
    systemOf context |> Option.exists (Epidemic.isSampled (hasIndividuals context))

let caseFaults (context: Context) : Problem list = [
    for cases in Option.toList context.Options.Cases do
        if not (cases >= 1.0 && System.Double.IsInteger cases) then
            Problem.at
                "`Cases`"
                (Show.number cases + " is not a whole number from 1.")
                "Give the size of an outbreak, such as 100."
]

/// The first cases must be whole individuals. Other sizes, and a start at the stable structure, are rounded at random.
let wholeSeed (model: Model) (system: CompartmentSystem) : Problem list = [
    let sizes = system.Start.Population
    yield! FlowRules.notIndividual model.Blueprint.Source system
    for state in
        system.Infected
        |> Array.tryFind (Array.get sizes >> System.Double.IsInteger >> not)
        |> Option.toList do
        if not (StableStart.isAsked model.Blueprint) then
            Problem.at
                model.Blueprint.Source
                (Say.quoted system.Names[state]
                 + " starts at "
                 + Show.number sizes[state]
                 + ", but an outbreak begins with whole individuals.")
                "Give whole numbers of the infected under `compartments`."
]

/// The compartments that `Count` names, if they are all infected.
let counted: Context -> int[] option =
    Context.shared (fun context ->
        match systemOf context, context.Options.Count with
        | Some system, (_ :: _ as count) ->
            PathSolver.counted count context.Paths
            |> Result.toOption
            |> Option.map (fun stages -> stages.Counted 0)
            |> Option.filter (Array.forall (Set.ofArray system.Infected).Contains)
        | _ -> None)

let followed (work: unit -> Answer<'T>) : Answer<'T> =
    Epidemic.following work
    |> Result.defaultWith (fun problems -> Answer.missing "no-paths" (problems.Head.ToString()))

let private exact: Context -> Answer<EpidemicOutcome<Estimate>> =
    Context.shared (
        ofSystem (fun system context ->
            let course () =
                Epidemic.fixedCourse system RateChoice.ByCalendar (Beginning.given [||])
            followed (fun () -> Known(EpidemicOutcome.exact context.Options.Until (counted context) system course)))
    )

/// The sampler whose paths take so many leaps in each span.
let private sampler: Context -> int -> EpidemicSampler =
    Context.shared (fun context ->
        let made = System.Collections.Concurrent.ConcurrentDictionary<int, EpidemicSampler>()
        let request: EpidemicRequest = {
            Individuals = hasIndividuals context
            Until = context.Options.Until
            Counted = counted context
            Cases = defaultArg context.Options.Cases 0.0
        }
        fun leaps ->
            made.GetOrAdd(leaps, fun own -> EpidemicSampler(context.Settings, request, own, (systemOf context).Value)))

/// Why a path with this ending, followed so far, does not give a measure.
let private unended (measure: EpidemicMeasure) (ending: Outbreak.Ending, time: float) : Warning option =
    match ending with
    | Outbreak.Ending.Stays _ when measure.IsInfections ->
        Some "The infection stays, so the infections have no total. Give `Until` to count them up to a time."
    | Outbreak.Ending.Unknown ->
        Some(
            "By the time "
            + Show.number time
            + " the outbreak has not ended, and a later wave may be higher. Give `Until` for the peak and the infections up to a time."
        )
    | Outbreak.Ending.Unbounded ->
        Some
            "The population grows without bound, so the outbreak cannot be followed to an end. Give `Until` for the peak and the infections up to a time."
    | Outbreak.Ending.Stays _
    | Outbreak.Ending.Over -> None
    |> Option.map (fun message -> { Code = "needs-until"; Message = message })

let private ofOnePath
    (cases: float option)
    (measure: EpidemicMeasure)
    (outcome: EpidemicOutcome<Estimate>)
    : Answer<Estimate> =
    let time = outcome.PeakTime
    match unended measure (outcome.Ending, outcome.Followed) with
    | Some reason -> Missing reason
    | None when outcome.Ending.IsOver && Some outcome.Infections.Value < cases ->
        Answer.missing
            "no-outbreak"
            ("The one path of the equations has "
             + Show.number outcome.Infections.Value
             + " infections, which is under `Cases`.")
    | None when measure.IsPeakTime && time.Error > 0.1 * time.Value + 1e-4 * outcome.Followed ->
        Answer.missing
            "no-peak-time"
            "The infected level off at their highest, or return to it, so the peak has no one time."
    | None -> Known(measure.Of outcome)

/// The fewest paths that a mean is taken from, unless `Paths` asks for fewer.
[<Literal>]
let private FewestPaths = 125

/// The most that a path can have, from the `largest` among so many.
let private reach
    (context: Context)
    (measure: EpidemicMeasure)
    (own: EpidemicSampler)
    (count: int)
    (largest: float)
    : float =
    match measure with
    | EpidemicMeasure.Peak -> min own.Bounds.Population own.Bounds.MostInfected
    | EpidemicMeasure.Infections when (counted context).IsSome -> own.Bounds.Population + largest
    | EpidemicMeasure.Infections -> min (own.Bounds.Population + largest) own.Bounds.MostInfections
    | EpidemicMeasure.PeakTime -> own.Endings count |> Seq.map snd |> Seq.max

let private tooFew (paths: int) : Warning = {
    Code = "no-outbreak"
    Message =
        "Fewer than two of "
        + string<int> paths
        + " paths reach `Cases`, so there is no mean over those that do. Give fewer `Cases` or more `Paths`, or ask for outbreakProbability."
}

/// The mean over paths: `Paths` of them, or else as many as the tolerance needs. Where the bias of the leaps would keep
/// that out of reach, the paths begin again with shorter ones.
let private sampled (name: string) (measure: EpidemicMeasure) (context: Context) : Answer<Estimate> =
    let tolerance, reason = context.Settings.Tolerance, ref None
    let last =
        context.Options.Paths
        |> Option.defaultValue (if tolerance.IsSome then 10_000_000 else PathSolver.standard.Paths)
    let rec rounds (leaps: int) (count: int) : Round<Estimate> seq =
        seq {
            let own = sampler context leaps
            let isLast = count >= last || own.IsExact
            reason.Value <- [ 1; count ] |> Seq.collect own.Endings |> Seq.tryPick (unended measure)
            if reason.Value.IsNone then
                match own.Mean(count, measure, reach context measure own count) with
                | None when isLast || count >= max PathSolver.standard.Paths (defaultArg context.Options.Paths 0) ->
                    reason.Value <- Some(tooFew count)
                | None -> yield! rounds leaps (min last (2 * count))
                | Some(found, bias) ->
                    { Result = found; Spent = 0.0 }
                    if leaps < 1024 && tolerance |> Option.exists (fun most -> 2.0 * bias > max most found.Error) then
                        yield! rounds (2 * leaps) count
                    elif not isLast then
                        yield! rounds leaps (min last (2 * count))
        }
    let all = rounds EpidemicChain.UsualLeaps (min last FewestPaths) |> Seq.cache
    let found = if Seq.isEmpty all then Inapplicable else Known(Work.settle context.Settings name all)
    reason.Value |> Option.fold (fun _ -> Missing) found

let private faults (context: Context) : Problem list =
    match systemOf context with
    | None -> [
        Problem.at
            "`Keys`"
            "Only a compartment model has a full epidemic, with a peak and a size."
            "Write the model as `compartments` and `flows`."
      ]
    | Some system when system.Infected.Length = 0 -> [
        Problem.at
            "`Keys`"
            "No compartment is listed as infected, so there is no epidemic to have a peak or a size."
            "List those to count under `infected` or with `Infected`, or use `simulate`."
      ]
    | Some system when context.Options.Until.IsNone && system.History |> Option.exists _.SteadyFrom.IsNone -> [
        Problem.at
            "`Until`"
            "The rates go on changing with t, or are known only for a time, so the outbreak cannot be followed to its end."
            "Give `Until`, or add `period` if the rates repeat."
      ]
    | Some system ->
        PathSolver.problems
            {
                PathSolver.standard with
                    Until = defaultArg context.Options.Until 0.0
                    Paths = defaultArg context.Options.Paths 1
                    Individuals = context.Options.Individuals
            }
            context.Paths
        @ Problem.listed (PathSolver.counted context.Options.Count context.Paths)
        @ caseFaults context
        @ (if hasIndividuals context && not context.Options.Individuals then
               wholeSeed context.Model system
           else
               [])

let private remarks (context: Context) : Warning list = [
    if not context.Options.Count.IsEmpty && (counted context).IsNone then
        {
            Code = "option-unused"
            Message =
                "`Count` names compartments that are not infected, so the peak and the infections are those of all the infected."
        }
    if isSampled context then
        {
            Code = "mean-of-paths"
            Message =
                match context.Options.Cases with
                | Some cases ->
                    "The peak, its time and the infections are means over the random outbreaks that reach "
                    + Show.number cases
                    + " infections."
                | None ->
                    "The peak, its time and the infections are means over random paths, those that fade out included. With `Cases` they are over the outbreaks that reach it."
        }
    else
        match context.Options.Until, exact context with
        | Some time, Known found when found.Remaining > 1e-3 * found.Peak.Value -> {
            Code = "epidemic-not-over"
            Message =
                "At the time "
                + Show.number time
                + " there are still "
                + Show.number found.Remaining
                + " infected. Without `Until` the outbreak is followed to its end."
          }
        | _ -> ()
]

let private epidemic (name: string) (label: string) (meaning: string) (measure: EpidemicMeasure) : Definition =
    Definition.number name label meaning (fun context ->
        if isSampled context then
            followed (fun () -> sampled name measure context)
        else
            exact context
            |> Answer.bind (ofOnePath context.Options.Cases measure)
            |> Answer.map (Work.judge context.Settings))
    |> Definition.leading
    |> Definition.onPaths
    |> Definition.refusedBy faults
    |> Definition.remarking remarks

/// Those that `analyze` gives unasked.
let overview: Definition list = [
    Definition.nested
        "diseaseFree"
        "the disease-free state"
        "Each compartment's mean size with nobody infected"
        (ofState diseaseFree)
    |> Definition.requiring "a compartment model, whose flows have a disease-free state"
    Definition.nested
        "diseaseFreeProfile"
        "the disease-free course"
        "The disease-free state through the period, with `Phases`"
        (ofState profile)
    |> Definition.requiring "a compartment model, whose flows have a disease-free state, and `Phases`"
    |> Definition.refusedBy phaseFaults
]

let rows: Definition list = [
    epidemic
        "peak"
        "the peak"
        "The most that are infected at once in the whole outbreak, or up to `Until`"
        EpidemicMeasure.Peak
    epidemic "peakTime" "the time of the peak" "How long after the start the peak comes" EpidemicMeasure.PeakTime
    epidemic
        "infections"
        "the number of infections"
        "The sum of the new infections in the whole outbreak, or up to `Until`"
        EpidemicMeasure.Infections
]
