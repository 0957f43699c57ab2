/// Validates where paths begin.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Starts

let population (scope: Scope) (stages: string[]) (plan: StartPlan) : float[] =
    let counts, firsts = Array.zeroCreate stages.Length, Array.indexed stages |> Array.distinctBy snd |> Array.map fst
    let before = scope.Faults.Count
    let requireSome (place: string) =
        if scope.Faults.Count = before && Vec.sum counts = 0.0 && not plan.MayBeEmpty then
            scope.Faults.Add(
                place,
                "The initial population is empty.",
                "Put at least one individual in some stage, or release some with `actions`."
            )
    match plan.Population with
    | None -> counts[0] <- 1.0
    // `StableStart` spreads it, once the matrices are known.
    | Some(PopulationPlan.Stable(total, chosen)) ->
        for problem in List.choose (Selector.fault "stage" stages) chosen do
            scope.Faults.Add(problem.Place, problem.Cause, problem.Remedy)
        counts[0] <- scope.Positive total
    | Some(PopulationPlan.InOrder(terms, place)) when terms.Length <> firsts.Length ->
        let cause =
            "The initial population has "
            + Say.counted terms.Length "number"
            + ", for "
            + Say.counted firsts.Length "stage"
            + "."
        scope.Faults.Add(place, cause, "Give one for each stage, in order: " + Say.list (Array.distinct stages) + ".")
    | Some(PopulationPlan.InOrder(terms, place)) ->
        terms |> List.iteri (fun stage term -> counts[firsts[stage]] <- scope.NotNegative term)
        requireSome place
    | Some(PopulationPlan.ByStage(entries, place)) ->
        let find = Selector.single scope.Faults "stage" stages
        for word, term in entries do
            let count = scope.NotNegative term
            find word |> Option.iter (fun stage -> counts[stage] <- counts[stage] + count)
        requireSome place
    counts

let environment (scope: Scope) (names: string[]) (plan: StartPlan) : int option =
    plan.Environment |> Option.bind (Selector.single scope.Faults "environment" names)

/// The point in the period. Where nothing depends on t, every time is as good as 0.
let time (scope: Scope) (period: float option) (plan: StartPlan) : float =
    match Option.map scope.Constant plan.Time, period with
    | Some time, Some length ->
        let within = time - length * floor (time / length)
        if within >= 0.0 && within < length then within else 0.0
    | _ -> 0.0

/// The time at which a history is joined.
let inHistory (scope: Scope) (plan: StartPlan) : float = plan.Time |> Option.fold (fun _ -> scope.NotNegative) 0.0

/// Why a model without flows cannot have `settled`.
let notFlows (place: string) : Problem =
    Problem.at
        place
        "Only a compartment model has a disease-free state at which to start."
        "Leave `settled` out. `stable` starts a population at its stable structure."

/// For a model that starts only at time 0.
let refuseTime (scope: Scope) (remedy: string) (plan: StartPlan) : unit =
    for term in Option.toList plan.Time do
        if abs (scope.Constant term) > 0.0 then
            scope.Faults.Add(term.Place, "This model has no `period` in which to start.", remedy)

/// In a continuous cycle the season and the time each settle the other. `bounds` holds the seasons' starts, then the period.
let inCycle (scope: Scope) (stages: string[]) (names: string[]) (bounds: float[]) (plan: StartPlan) : Start =
    let period = Array.last bounds
    let time = time scope (Some period) plan
    // Sums of durations are rounded, and a start written on a boundary belongs to the season that begins there.
    let season = bounds[.. names.Length - 1] |> Array.findIndexBack (fun start -> start <= time + 1e-12 * period)
    let counts = population scope stages plan
    match environment scope names plan, plan.Time with
    | Some named, None -> { Population = counts; Environment = Some named; FirstLaw = None; Time = bounds[named] }
    | named, term ->
        if named.IsSome && named <> Some season then
            let cause =
                "The time "
                + Show.number time
                + " falls in "
                + Say.quoted names[season]
                + ", not in "
                + Say.quoted names[named.Value]
                + "."
            scope.Faults.Add(term.Value.Place, cause, "Give only one of `time` and `environment`.")
        {
            Population = counts
            Environment = Some season
            FirstLaw = None
            Time = max time bounds[season]
        }
