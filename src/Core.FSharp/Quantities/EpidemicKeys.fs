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
    List.ofArray (Array.zip system.Names all)

let private diseaseFree (system: CompartmentSystem) (state: DiseaseFree) (_: Context) : Answer<ResultValue> =
    let estimateOf (size: float) =
        if state.Error * size = 0.0 then
            Estimate.exact Method.Structure size
        else
            Estimate.deterministic Method.Collocation size (state.Error * size)
    let means = [ for name, size in named system state.Means -> name, estimateOf size ]
    let entries () = [
        for name, mean in means -> ResultEntry("diseaseFree", "the disease-free state", mean).OfStage name
    ]
    Known(ResultValue.OfFields([ for name, mean in means -> name, ResultValue.Of mean ]).WithEntries entries)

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

let private isSampled (context: Context) : bool =
    systemOf context |> Option.exists (Epidemic.isSampled context.Options.Individuals)

/// The compartments that `Count` names, if they are all infected.
let private counted: Context -> int[] option =
    Context.shared (fun context ->
        match systemOf context, context.Options.Count with
        | Some system, (_ :: _ as count) ->
            PathSolver.counted count context.Paths
            |> Result.toOption
            |> Option.map (fun stages -> stages.Counted 0)
            |> Option.filter (Array.forall (Set.ofArray system.Infected).Contains)
        | _ -> None)

let private followed (work: unit -> Answer<'T>) : Answer<'T> =
    Epidemic.following work
    |> Result.defaultWith (fun problems -> Answer.missing "no-paths" (problems.Head.ToString()))

let private exact: Context -> Answer<EpidemicOutcome<Estimate>> =
    Context.shared (
        ofSystem (fun system context ->
            let course () =
                Epidemic.fixedCourse system RateChoice.ByCalendar (Beginning.given [||])
            followed (fun () -> Known(EpidemicOutcome.exact context.Options.Until (counted context) system course)))
    )

let private sampler: Context -> EpidemicSampler =
    Context.shared (fun context ->
        let system = (systemOf context).Value
        EpidemicSampler(
            context.Settings,
            context.Options.Individuals,
            context.Options.Until,
            counted context,
            system,
            Epidemic.choiceOf system
        ))

[<RequireQualifiedAccess>]
type private Measure =
    | Peak
    | PeakTime
    | Infections

let private pick (measure: Measure) (outcome: EpidemicOutcome<'T>) : 'T =
    match measure with
    | Measure.Peak -> outcome.Peak
    | Measure.PeakTime -> outcome.PeakTime
    | Measure.Infections -> outcome.Infections

/// Why a path with this ending, followed so far, does not give a measure.
let private unended (measure: Measure) (ending: Outbreak.Ending, time: float) : Warning option =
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

let private ofOnePath (measure: Measure) (outcome: EpidemicOutcome<Estimate>) : Answer<Estimate> =
    let time = outcome.PeakTime
    match unended measure (outcome.Ending, outcome.Followed) with
    | Some reason -> Missing reason
    | None when measure.IsPeakTime && time.Error > 0.1 * time.Value + 1e-4 * outcome.Followed ->
        Answer.missing
            "no-peak-time"
            "The infected level off at their highest, or return to it, so the peak has no one time."
    | None -> Known(pick measure outcome)

/// The fewest paths that a mean is taken from, unless `Paths` asks for fewer.
[<Literal>]
let private FewestPaths = 125

/// The mean over paths: `Paths` of them, or else as many as the tolerance needs.
let private sampled (name: string) (measure: Measure) (context: Context) : Answer<Estimate> =
    let own = sampler context
    let last =
        context.Options.Paths
        |> Option.defaultValue (if context.Settings.Tolerance.IsSome then 10_000_000 else PathSolver.standard.Paths)
    let first = min last FewestPaths
    let counts =
        first
        |> Seq.unfold (fun count -> if count >= last then None else Some(min last (2 * count), min last (2 * count)))
    let reach (count: int) (largest: float) =
        match measure with
        | Measure.Peak -> min own.Bounds.Population own.Bounds.MostInfected
        | Measure.Infections when (counted context).IsSome -> own.Bounds.Population + largest
        | Measure.Infections -> min (own.Bounds.Population + largest) own.Bounds.MostInfections
        | Measure.PeakTime -> own.Endings count |> Seq.map snd |> Seq.max
    let lacking (count: int) = own.Endings count |> Seq.tryPick (unended measure)
    let reason = ref (lacking 1 |> Option.orElseWith (fun () -> lacking first))
    let round (count: int) : Round<Estimate> option =
        reason.Value <- lacking count
        if reason.Value.IsSome then
            None
        else
            Some { Result = own.Mean(count, pick measure, pick measure, reach count); Spent = 0.0 }
    match reason.Value with
    | Some found -> Missing found
    | None ->
        let rounds = Seq.append [ first ] (if own.IsExact then Seq.empty else counts) |> Seq.map round
        let found = Work.settle context.Settings name (rounds |> Seq.takeWhile Option.isSome |> Seq.choose id)
        reason.Value |> Option.fold (fun _ -> Missing) (Known found)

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
            "List those to count under `infected`, or use `simulate`."
      ]
    | Some system when context.Options.Until.IsNone && system.History |> Option.exists _.SteadyFrom.IsNone -> [
        Problem.at
            "`Until`"
            "The rates go on changing with t, or are known only for a time, so the outbreak cannot be followed to its end."
            "Give `Until`, or add `period` if the rates repeat."
      ]
    | Some _ ->
        PathSolver.problems
            {
                PathSolver.standard with
                    Until = defaultArg context.Options.Until 0.0
                    Paths = defaultArg context.Options.Paths 1
                    Individuals = context.Options.Individuals
            }
            context.Paths
        @ Problem.listed (PathSolver.counted context.Options.Count context.Paths)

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
            Message = "The peak, its time and the infections are means over random paths, those that fade out included."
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

let private epidemic (name: string) (label: string) (meaning: string) (measure: Measure) : Definition =
    Definition.number name label meaning (fun context ->
        if isSampled context then
            followed (fun () -> sampled name measure context)
        else
            exact context |> Answer.bind (ofOnePath measure) |> Answer.map (Work.judge context.Settings))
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
    epidemic "peak" "the peak" "The most that are infected at once in the whole outbreak, or up to `Until`" Measure.Peak
    epidemic "peakTime" "the time of the peak" "How long after the start the peak comes" Measure.PeakTime
    epidemic
        "infections"
        "the number of infections"
        "The sum of the new infections in the whole outbreak, or up to `Until`"
        Measure.Infections
]
