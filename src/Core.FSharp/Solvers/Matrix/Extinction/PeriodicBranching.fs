// A branching process in a constant or periodic environment, as the backward map of its survival probabilities over any
// span (Harris 1963; Bacaër & Ait Dads 2014).
namespace PopFun.Core

/// The time scales that a quadrature of the survival probability must resolve.
[<NoEquality; NoComparison>]
type internal TimeScales = {
    /// The fastest rate of any event.
    Speed: float
    /// The fastest death rate. The survival probability falls no faster, however stiff the transitions are.
    Deaths: float
    /// Breakpoints for the quadrature, as times after the start: a few jumps, and the ends of short seasons with high
    /// rates.
    Jumps: float[]
}

/// The backward map of a constant or periodic environment. It accumulates its work and its error.
[<AbstractClass>]
type internal PeriodicBranching(reach: Reach, first: int, population: float[]) =
    /// The most stages in any season.
    member val Width: int = reach.Lives |> Array.map _.Width |> Array.max

    member _.Population: float[] = population
    member _.Reach: Reach = reach

    /// The stages at the start whose lines cannot end.
    member _.Immortal: bool[] = reach.Immortal[first]

    /// Infinite where continuous time has no seasons.
    abstract Period: float

    /// None in discrete time.
    abstract TimeScales: TimeScales option

    /// The terminal condition at a time after the start: 1 for every stage that can be present.
    abstract Alive: time: float -> SurvivalProbabilities

    /// Propagates from a time after the start back to the start. From `Period`, that is one whole cycle.
    abstract PropagateBack: time: float * survival: SurvivalProbabilities -> unit

    /// The sum of the relative errors of all steps so far.
    abstract Error: float

    abstract Spent: float

[<RequireQualifiedAccess>]
module internal PeriodicBranching =
    let ofCycle (seasons: Season[]) (start: Start) : PeriodicBranching =
        let reach, first = Reach.ofCycle seasons start, defaultArg start.Environment 0
        let costs = Array.map SurvivalProbabilities.cost reach.Lives
        let scratch = Array.zeroCreate (reach.Lives |> Array.map _.Width |> Array.max)
        let steps, spent = ref 0.0, ref 0.0
        {
            new PeriodicBranching(reach, first, start.Population) with
                member _.Period = float seasons.Length
                member _.TimeScales = None
                member this.Alive time =
                    SurvivalProbabilities.filled this.Width reach.Reached[(first + int time) % seasons.Length] 1.0

                member _.PropagateBack(time, survival) =
                    for step in int time - 1 .. -1 .. 0 do
                        let season = (first + step) % seasons.Length
                        SurvivalProbabilities.stepBack reach.Lives[season] scratch survival
                        spent.Value <- spent.Value + costs[season]
                    steps.Value <- steps.Value + floor time

                member _.Error = 3.0 * Estimate.Epsilon * steps.Value
                member _.Spent = spent.Value
        }

    /// The breakpoints for a quadrature over the period. A run of short pieces contributes only its two ends.
    let private mainCuts (model: Periodic) (table: Timetable) (speeds: float[]) : float[] =
        let unlessOver (most: int) (cuts: float[]) = if cuts.Length <= most then cuts else [||]
        let before (count: int) (index: int) = (index + count - 1) % count
        let isLong (index: int) =
            model.Pieces[index].Until - model.Pieces[index].From > 0.005 * model.Period
        let usual =
            speeds
            |> Array.mapi (fun slice speed -> speed * (table.Cuts[slice + 1] - table.Cuts[slice]) / table.Period)
            |> Vec.sum
        let isTall (slice: int) = speeds[slice] > 20.0 * usual
        let jumps = [|
            for index, piece in Array.indexed model.Pieces do
                if isLong index || isLong (before model.Pieces.Length index) then
                    piece.From
        |]
        let peaks = [|
            for slice in 0 .. table.Count - 1 do
                if isTall slice <> isTall (before table.Count slice) then
                    table.Cuts[slice]
        |]
        Array.append (unlessOver 16 jumps) (unlessOver 32 peaks)

    let ofPeriodic (model: Periodic) (start: Start) : PeriodicBranching =
        let table = Timetable.ofPeriodic model
        let reach = Reach.ofContinuous (ContinuousEnvironment.ofPeriodic model start) start
        let lives = table.Owners |> Array.map (fun owner -> reach.Lives[owner])
        let speeds = lives |> Array.mapi (SurvivalProbabilities.speed table)
        let dying (life: LifeRules) =
            let onlyDeaths (fate: Fate) = {
                fate with
                    Outcomes = fate.Outcomes |> Array.filter (fun outcome -> outcome.Becomes.IsNone)
            }
            { life with Fates = Array.map onlyDeaths life.Fates }
        let deaths = lives |> Array.mapi (fun slice -> dying >> SurvivalProbabilities.speed table slice) |> Array.max
        let cost = reach.Lives |> Array.averageBy SurvivalProbabilities.cost
        let equation = BackwardEquation(table, lives[0], 1e-13)
        let elapsed = ref 0.0
        // The time of a jump in the rates is rounded, which adds an error in proportion to its height.
        let heightAfter (slice: int) =
            let next = (slice + 1) % table.Count
            let means (within: int) (time: float) =
                SurvivalProbabilities.jacobian
                    lives[within]
                    (Timetable.inside table within time)
                    (Array.zeroCreate lives[0].Width)
            Dense.norm (Dense.addScaled -1.0 (means slice table.Period) (means next 0.0))
        let heights = if table.IsEndless then 0.0 else Vec.sum (Vec.init table.Count heightAfter)
        let jumps = mainCuts model table speeds |> Array.map (fun cut -> Timetable.phase table (cut - start.Time))
        let roundingIn (slice: int) (life: LifeRules) =
            let ofOutcome (outcome: Outcome) =
                let born = outcome.Litters |> Array.sumBy (fun (struct (_, law)) -> OffspringLaw.mean law)
                Timetable.noise table slice outcome.Rate * max 1.0 born
            life.Fates |> Array.map (_.Outcomes >> Array.sumBy ofOutcome) |> Vec.maxAbs
        let roundings = Array.mapi roundingIn lives
        {
            new PeriodicBranching(reach, 0, start.Population) with
                member _.Period = table.Period
                member _.TimeScales = Some { Speed = Array.max speeds; Deaths = deaths; Jumps = jumps }
                member this.Alive _ =
                    SurvivalProbabilities.filled this.Width reach.Reached[0] 1.0

                member _.PropagateBack(time, survival) =
                    elapsed.Value <- elapsed.Value + time
                    Timetable.backward table (start.Time + time) time (fun slice from until ->
                        equation.Noise <- roundings[slice]
                        equation.PropagateBack(lives[slice], speeds[slice], slice, from, until, survival))

                // Births less deaths has a rounding error that the integrator cannot estimate, and that accumulates
                // with time.
                member _.Error = equation.Ode.Error + Estimate.Epsilon * (2.0 * deaths + heights) * elapsed.Value
                member _.Spent = cost * equation.Ode.Evaluations
        }
