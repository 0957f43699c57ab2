/// What actions mean for the keys of the long run: which they rule out, and what a reader should know.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ActionKeys

/// They concern whole periods, or take care of their own times, so they hold where shares repeat in continuous time.
let private ofWholePeriods () : string list =
    [
        "growthRate"
        "lambda"
        "r0"
        "verdict"
        "meanGrowthRate"
        "meanR0"
        "breakEven"
        "generationTime"
    ]
    @ [
        "generationInterval"
        "startGrowthRate"
        "moments"
        "cycleGrowth"
        "stages"
        "typeR0"
        "birthStages"
    ]
    @ [
        "diseaseFree"
        "diseaseFreeProfile"
        "persistence"
        "extinctionProbability"
        "emergenceProbability"
    ]
    @ [ "extinctionRate"; "theta"; "regime"; "meanTime"; "survival" ]

/// The answer to a key, unless the actions leave it none. `solve` gives it.
let unlessLacking (row: Definition) (solve: Context -> Answer<ResultValue>) (context: Context) : Answer<ResultValue> =
    let lacking (reason: string) =
        if context.Options.IsOverview && not context.Options.Keys.IsNamed then
            Inapplicable
        else
            Answer.missing "actions" ("The key " + row.Name + " is not worked out " + reason)
    let actions = context.Model.Actions
    if actions.IsEmpty || not row.View.IsLinear then
        solve context
    elif List.contains row.Name [ "equilibrium"; "equilibriumIsStable"; "equilibria" ] then
        lacking "with actions. With `sizes` or a `ceiling`, longRunSize gives where the path from the start settles."
    elif
        row.Name = "inertia"
        && not (actions.AtStart.Length = 0 && Array.forall actions.IsInForce actions.Actions)
    then
        lacking "where actions change the start, or come only later. `simulate` follows the population from its start."
    elif LastingShares.changesTime context.Written && not (List.contains row.Name (ofWholePeriods ())) then
        lacking
            "where a share repeats in continuous time. Ask for growthRate, r0 or the keys of extinction, or use `simulate`."
    else
        solve context

let private ofExtinction (actions: ActionSchedule) : Problem list = [
    let remedy = "Ask for the key risk, with `Below` 1, `Until` and `Individuals`, or for outbreakProbability."
    match actions.Actions |> Array.tryFind (actions.IsInForce >> not) with
    | Some action when action.IsLasting ->
        Problem.at
            action.Place
            "The keys of extinction count a share that repeats from the start, and this one begins later."
            ("Give an `at` within one `every` of the start. " + remedy)
    | Some action ->
        Problem.at
            action.Place
            "The keys of extinction count shares that repeat, and would leave this action out."
            remedy
    | None -> ()
]

let refusals (context: Context) (rows: Definition list) : Problem list = [
    let actions = context.Model.Actions
    if
        rows
        |> List.exists (fun row -> ExtinctionKeys.rows |> List.exists (fun other -> other.Name = row.Name))
    then
        yield! ofExtinction actions
]

/// The time up to which the first sentence follows the paths.
let private horizon (actions: ActionSchedule) : float =
    let rec affordable (time: float) =
        if time > actions.LastChange && actions.CountUpTo time > 5000.0 then
            affordable (0.5 * time)
        else
            time
    ceil (affordable (min 1e5 (max PathSolver.standard.Until (2.0 * actions.LastChange))))

let private rounded (size: float) : string =
    if size >= 1000.0 && size < 1e15 then
        Say.count (int64 (round size))
    else
        (Estimate.exact Method.Structure size).Rounded 3

/// The one outbreak of some flows, where it has a known ending.
let private ofOutbreak (system: CompartmentSystem) : string option =
    let course () =
        Epidemic.fixedCourse system RateChoice.ByCalendar (Beginning.given [||])
    let outcome = EpidemicOutcome.exact None None system course
    let peak =
        if outcome.PeakTime.Value = 0.0 then
            "the infected never pass their starting number"
        else
            "the infected peak at "
            + rounded outcome.Peak.Value
            + " after a time of "
            + rounded outcome.PeakTime.Value
    match outcome.Ending with
    | Outbreak.Ending.Over ->
        Some(peak + ", and the outbreak ends after " + rounded outcome.Infections.Value + " infections")
    | Outbreak.Ending.Stays _ -> Some(peak + ", and the infection stays")
    | Outbreak.Ending.Unknown
    | Outbreak.Ending.Unbounded -> None

/// The total on the one path, or its median over some.
let private ofTotals (context: Context) (until: float) (view: PathView) : string option =
    let count, subject =
        match view with
        | PathView.Flows system -> [ for state in system.Infected -> system.Names[state] ], "the number infected"
        | PathView.Stages _ -> [], "the population"
    let isDiscrete = (Outline.ofModel context.Model).IsDiscrete
    let request = {
        PathSolver.standard with
            Until = until
            Step = (if isDiscrete then 1.0 else until / 50.0)
            Paths = 101
            Count = count
    }
    let describe (result: SimulationResult) =
        let middle (row: Snapshot) =
            if result.Paths = 1 then row.Mean else row.Quantiles |> List.find (fst >> (=) 0.5) |> snd
        let at (row: Snapshot) =
            (if isDiscrete then "step " else "time ") + Show.number row.Time
        let from, last = rounded result.Series.Head.Mean, List.last result.Series
        let empty = List.rev result.Series |> List.takeWhile (fun row -> middle row = 0.0)
        match List.tryLast empty with
        | Some first when first.Time > 0.0 -> subject + " goes from " + from + " to nothing by " + at first
        | _ -> subject + " goes from " + from + " to " + rounded (middle last) + " by " + at last
        + (if result.Paths = 1 then
               ""
           else
               ", in the median of " + string<int> result.Paths + " random paths")
    PathSolver.draw { context.Settings with Report = ignore } false request context.Model view
    |> Result.toOption
    |> Option.filter (fun result -> (List.last result.Series).Time = until)
    |> Option.map describe

/// What happens from the start. The key longRunSize says that of a crowded population.
let private course (context: Context) : Warning option =
    let until = horizon context.Model.Actions
    let ofView (view: PathView) =
        match view with
        | PathView.Flows system when system.Environments.IsByCalendar && system.Transfers.Length <= 200 ->
            Epidemic.following (fun () -> ofOutbreak system) |> Result.defaultValue None
        | PathView.Flows _
        | PathView.Stages _ -> None
        |> Option.orElseWith (fun () -> ofTotals context until view)
    if (Outline.ofModel context.Model).HasLongRunSize then
        None
    else
        PathView.structured (Some until) context.Model
        |> Result.toOption
        |> Option.bind ofView
        |> Option.map (fun text -> { Code = "with-actions"; Message = "With its actions, " + text + "." })

let notes (context: Context) (rows: Definition list) : Warning list = [
    let actions = context.Model.Actions
    let isWithout (row: Definition) =
        not row.View.IsPaths && not (List.contains row.Name [ "longRunSize"; "persistence"; "endemic" ])
    if List.exists isWithout rows && not (actions.Actions |> Array.forall _.IsLasting) then
        if context.Options.Keys.IsAnalysis then
            yield! Stop.attempt context.Settings (fun () -> course context) |> Option.flatten |> Option.toList
        {
            Code = "actions-left-out"
            Message =
                "r, R0 and what follows from them count shares that repeat, and are without "
                + (if actions.HasLasting then
                       "the other actions."
                   else
                       "this model's actions, which are numbers or do not repeat.")
                + " `simulate` and the keys of paths, such as risk, count all."
        }
]
