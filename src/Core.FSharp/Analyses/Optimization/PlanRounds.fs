namespace PopFun.Core

/// A search, as far as it has gone.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PlanRound = {
    /// On the first sample, which is the cheapest.
    Searched: SearchedPlans
    /// The best first, on the latest sample, which is that of `Terrain`.
    Found: LocalPlan list
    Terrain: Terrain
    /// How far the sample may have left the best plan from the top.
    Doubt: float
}

/// Runs the search. Where keys are random it is a sample average approximation (Kleywegt, Shapiro & Homem-de-Mello 2002):
/// all plans are searched on a small sample, and the leaders on larger ones.
[<RequireQualifiedAccess>]
module internal PlanRounds =
    /// The draws on which all plans are searched.
    [<Literal>]
    let FirstDraws = 32

    /// The draws on which their hills are found, where no key is sampled.
    [<Literal>]
    let private SketchDraws = 6

    let isRandom (setup: PlanSetup) : bool = setup.Job.IsSampled || setup.Draws.IsSome

    /// The sample of a round. Each is four times the last, and draws are all used from the second on.
    let private sampleOf (setup: PlanSetup) (round: int) : PlanSample =
        let job = setup.Job
        match setup.Draws with
        | Some(draws, _) ->
            if round = 0 then
                { draws with Members = Array.truncate FirstDraws draws.Members }
            else
                draws
        | None ->
            let paths = PlanSample.pathsOf job.Question job.Space.Family 1
            PlanSample.repeats job.Settings ("search " + string<int> round) (pown 4 round) (Some paths) job.Space.Family

    /// A cheap approximation, on which the hills are found.
    let private sketchOf (setup: PlanSetup) : (float[] -> Result<PlanValue, Problem list>) option =
        let job = setup.Job
        match setup.Draws with
        | _ when job.IsSampled || setup.Invalid.IsSome || job.Space.Domains |> Array.forall (_.IsRange >> not) -> None
        | Some(draws, _) when draws.Members.Length > 2 * SketchDraws ->
            Some(PlanObjective.onSample job { draws with Members = Array.take SketchDraws draws.Members })
        | Some _ -> None
        | None ->
            PlanObjective.trySketch job setup.Probes
            |> Option.orElseWith (fun () -> PlanObjective.tryFewPhases job setup.Probes)

    let private searched
        (setup: PlanSetup)
        (watch: PlanWatch)
        (evaluate: float[] -> Result<PlanValue, Problem list>)
        : PlanRound =
        let job = setup.Job
        let sketch = sketchOf setup
        let problem = {
            PlanObjective.problem job (watch.Watching evaluate) with
                Sketch = Option.map watch.Stopping sketch
        }
        // A run that is stopped within a sketch still has these plans to give.
        if sketch.IsSome then
            setup.Probes |> List.iter (fst >> problem.Evaluate >> ignore)
        let found = PlanSearch.run job.Settings problem (PlanSpace.origin job.Space)
        // Plans that are over the budget are passed over, but they too show whether the aim moves.
        if watch.Spread = 0.0 then
            PlanSpace.probes job.Space |> List.iter (problem.Evaluate >> ignore)
        { Searched = found; Found = found.Found; Terrain = found.Terrain; Doubt = 0.0 }

    /// The search of all plans. One that ran on the formulas of the cells stands only if the model confirms its winner.
    let first (setup: PlanSetup) (watch: PlanWatch) : PlanRound =
        let job = setup.Job
        let isConfirmed (best: LocalPlan) =
            PlanObjective.kept job best.Best.Plan
            |> Result.bind (fun _ -> PlanObjective.exactly job best.Best.Plan)
            |> Result.exists (fun found ->
                Array.map3
                    (fun own other error -> abs (own - other) - 4.0 * error - 1e-9 * max 1.0 (abs own))
                    found.Values
                    best.Best.Values
                    found.Errors
                |> Array.forall (fun excess -> excess <= 0.0))
        if isRandom setup then
            searched setup watch (PlanObjective.onSample job (sampleOf setup 0))
        else
            (if PlanObjective.isCompiled job && setup.Invalid.IsNone then
                 Some(searched setup watch (PlanObjective.compiled job))
             else
                 None)
            |> Option.filter (_.Found >> List.tryHead >> Option.exists isConfirmed)
            |> Option.defaultWith (fun () ->
                watch.Forget()
                searched setup watch (PlanObjective.exactly job))

    /// The plans that the error of the sample leaves in the running, and the nearest that miss a constraint by less than it.
    let private leaders (setup: PlanSetup) (round: PlanRound) : PlanValue list =
        let best = round.Found.Head.Best
        let reach =
            2.0 * best.Errors[0]
            + (if setup.Draws.IsSome then 0.3 else 0.03) * min round.Terrain.Size (abs best.Values[0])
        let feasible, others = round.Found |> List.map _.Best |> List.partition PlanProblem.isFeasible
        let most = if (PlanProblem.ranges round.Terrain.Problem).Length > 0 then 2 else 12
        let isOpen (found: PlanValue) =
            let excess = Sqp.violation (Array.map2 (fun value error -> value - 2.0 * error) found.Values found.Errors)
            found.Values[0] < best.Values[0] && excess < (if setup.Draws.IsSome then 0.2 else Sqp.Slack)
        best
        :: (feasible |> List.filter (fun own -> own.Values[0] <= best.Values[0] + reach) |> List.truncate most)
        @ (others |> List.filter isOpen |> List.truncate (most / 2))
        |> List.distinctBy _.Plan

    /// Climbs on from the leaders, on the sample of a later round. The loss that a sample leaves falls as its size rises, so
    /// what this round changed tells what is left. A rival that is within the error of the sample adds to that.
    let next (setup: PlanSetup) (watch: PlanWatch) (number: int) (round: PlanRound) : PlanRound =
        let job = setup.Job
        let problem = PlanObjective.problem job (watch.Watching(PlanObjective.onSample job (sampleOf setup number)))
        let terrain, hasRanges = { round.Terrain with Problem = problem }, (PlanProblem.ranges problem).Length > 0
        let starts = leaders setup round |> Array.ofList
        let again = Work.map job.Settings starts.Length (fun index -> problem.Evaluate starts[index].Plan)
        let climb (start: PlanValue) =
            (if hasRanges && not (PlanProblem.isFeasible start) then
                 PlanDescent.approach job.Settings terrain start
             else
                 start)
            |> PlanDescent.finish job.Settings terrain
        let valid = Array.choose id again
        match Work.map job.Settings valid.Length (Array.get valid >> climb) |> PlanSearch.apart problem _.Best with
        | [] -> round
        | best :: others as found ->
            let size (own: int) = float (sampleOf setup own).Members.Length
            let level, share = best.Best.Values[0], 2.0 * size (number - 1) / size number
            let isRival (own: LocalPlan) =
                PlanProblem.isFeasible own.Best && own.Best.Values[0] < level + best.Best.Errors[0]
            {
                round with
                    Found = found
                    Terrain = terrain
                    Doubt =
                        (again[0] |> Option.fold (fun _ own -> share * abs (own.Values[0] - level)) 0.0)
                        + (if List.exists isRival others then 0.5 * best.Best.Errors[0] else 0.0)
            }
