/// The keys of compartment models: the disease-free state, and the full epidemic.
[<RequireQualifiedAccess>]
module internal PopFun.Core.EpidemicKeys

let private ofSystem (compute: CompartmentSystem -> Context -> Answer<'T>) (context: Context) : Answer<'T> =
    context.Model.Compartments |> Option.fold (fun _ system -> compute system context) Inapplicable

/// Each compartment's name and size, from the sizes of those that are not infected.
let private named (system: CompartmentSystem) (sizes: float[]) : (string * float) list =
    let all = Array.zeroCreate system.Names.Length
    system.Uninfected |> Array.iteri (fun index compartment -> all[compartment] <- sizes[index])
    List.ofArray (Array.zip system.Names all)

let private diseaseFree (system: CompartmentSystem) (_: Context) : Answer<ResultValue> =
    let state = system.DiseaseFree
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
    match context.Model.Compartments, value.Estimate with
    | Some system, Some found when
        system.DiseaseFree.Error > 0.0 && not found.Method.IsStructure && System.Double.IsFinite found.Value
        ->
        let scale = if row.IsRelative then abs found.Value else max (abs found.Value) system.Pace.Value
        ResultValue.Of { found with Error = found.Error + 2.0 * system.DiseaseFree.Error * scale }
    | _ -> value

let private profile (system: CompartmentSystem) (context: Context) : Answer<ResultValue> =
    match context.Options.Phases with
    | None -> Inapplicable
    | Some count ->
        let period =
            system.Calendars[0]
            |> Option.map _.Length
            |> Option.orElse (Outline.ofModel context.Model).Period
            |> Option.defaultValue 1.0
        let phases =
            List.init count (fun index -> period * float index / float count)
            |> List.map (fun time -> time, named system (DiseaseFreeState.at system.DiseaseFree time))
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

let private until (context: Context) : int = defaultArg context.Options.Until PathSolver.standard.Until

let private isSampled (context: Context) : bool =
    Epidemic.isSampled context.Options.Individuals context.Model

let private unfollowed (problems: Problem list) : Answer<'T> = Answer.missing "no-paths" (problems.Head.ToString())

let private exact: Context -> Answer<Epidemic.Outcome<Estimate>> =
    Context.shared (
        ofSystem (fun system context ->
            Epidemic.exact (until context) system |> Result.map Known |> Result.defaultWith unfollowed)
    )

let private sampler: Context -> int -> Result<Epidemic.Outcome<float>[], Problem list> =
    Context.shared (fun context ->
        Epidemic.sampler
            context.Settings
            context.Options.Individuals
            (until context)
            context.Model.Compartments.Value
            context.Model)

/// The mean over paths: `Paths` of them, or else as many as the tolerance needs.
let private sampled
    (name: string)
    (reach: float)
    (pick: Epidemic.Outcome<float> -> float)
    (context: Context)
    : Answer<Estimate> =
    let usual, failures = PathSolver.standard.Paths, ResizeArray<Problem list>()
    let last =
        context.Options.Paths
        |> Option.defaultValue (if context.Settings.Tolerance.IsSome then 10_000_000 else usual)
    let counts =
        1
        |> Seq.unfold (fun count -> if count >= last then None else Some(min last (2 * count), min last (2 * count)))
    let round (count: int) : Round<Estimate> option =
        match sampler context count with
        | Ok outcomes -> Some { Result = Epidemic.mean reach (Array.map pick outcomes); Spent = 0.0 }
        | Error problems ->
            failures.Add problems
            None
    if (round 1).IsNone then
        unfollowed failures[0]
    else
        let rounds = Seq.append [ 1 ] counts |> Seq.map round |> Seq.takeWhile Option.isSome |> Seq.choose id
        let found = Work.settle context.Settings name rounds
        if failures.Count > 0 then unfollowed failures[0] else Known found

let private faults (context: Context) : Problem list =
    match context.Model.Compartments with
    | None -> [
        Problem.at
            "`Keys`"
            "Only a compartment model has a full epidemic, with a peak and a size."
            "Write the model as `compartments` and `flows`."
      ]
    | Some _ ->
        PathSolver.problems
            {
                PathSolver.standard with
                    Until = until context
                    Paths = defaultArg context.Options.Paths 1
                    Individuals = context.Options.Individuals
            }
            context.Model

let private remarks (context: Context) : Warning list = [
    let time = string<int>(until context)
    if context.Options.Until.IsNone then
        {
            Code = "default-until"
            Message = "The epidemic is followed to the time " + time + ". `Until` sets another."
        }
    if isSampled context then
        {
            Code = "mean-of-paths"
            Message = "The peak, its time and the infections are means over random paths, those that fade out included."
        }
    else
        match exact context with
        | Known found when found.Remaining.Value > 1e-3 * found.Peak.Value -> {
            Code = "epidemic-not-over"
            Message =
                "At the time "
                + time
                + " there are still "
                + Show.number found.Remaining.Value
                + " infected, so a later `Until` would give more infections, and perhaps another peak."
          }
        | _ -> ()
]

let private epidemic
    (name: string)
    (label: string)
    (meaning: string)
    (ofExact: Epidemic.Outcome<Estimate> -> Estimate)
    (ofPath: Epidemic.Outcome<float> -> float)
    : Definition =
    // A rare great outbreak may be on no path, and the differential equations say how great it would be.
    let reach (context: Context) =
        if context.Options.Individuals then
            exact context |> Answer.toOption |> Option.fold (fun _ found -> (ofExact found).Value) 0.0
        else
            0.0
    Definition.number name label meaning (fun context ->
        if isSampled context then
            sampled name (reach context) ofPath context
        else
            exact context |> Answer.map (ofExact >> Work.judge context.Settings))
    |> Definition.leading
    |> Definition.refusedBy faults
    |> Definition.remarking remarks

/// Those that `analyze` gives unasked.
let overview: Definition list = [
    Definition.nested
        "diseaseFree"
        "the disease-free state"
        "Each compartment's mean size with nobody infected"
        (ofSystem diseaseFree)
    Definition.nested
        "diseaseFreeProfile"
        "the disease-free course"
        "The disease-free state through the period, with `Phases`"
        (ofSystem profile)
    |> Definition.refusedBy phaseFaults
]

let rows: Definition list = [
    epidemic
        "peak"
        "the peak"
        "The most that are infected at once in the full epidemic, up to the time `Until`"
        _.Peak
        _.Peak
    epidemic "peakTime" "the time of the peak" "How long after the start the peak comes" _.PeakTime _.PeakTime
    epidemic
        "infections"
        "the number of infections"
        "The sum of the new infections in the full epidemic, up to the time `Until`"
        _.Infections
        _.Infections
]
