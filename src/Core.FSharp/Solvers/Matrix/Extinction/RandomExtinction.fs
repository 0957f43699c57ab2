/// Extinction in a random environment by conditional Monte Carlo: only the environments are sampled, with a particle
/// filter, and given them the generating functions are exact (Athreya & Karlin 1971). The ultimate probability is
/// bracketed by an upper and a lower terminal condition that meet the same environments, as in monotone coupling from
/// the past (Propp & Wilson 1996).
[<RequireQualifiedAccess>]
module internal PopFun.Core.RandomExtinction

open System

let private budgetFor (settings: Settings) : float =
    Work.Budget * (if settings.Tolerance.IsSome then 10.0 else 1.0)

/// The lower and upper terminal conditions. The upper is 1. The lower is tiny, and smaller still by each drawdown that
/// may follow. It is zero if the growth rate may not be positive.
let private bracketing (branching: RandomBranching) (growth: Estimate) : int -> TerminalCondition list =
    let grows, reach = growth.Value > growth.Error, branching.Reach
    let lowest (depth: float) =
        let lower = FilterReplicates.certain branching
        ConstantEnvironment.setLevel (log (1e-4 / max 1.0 (Vec.sum branching.Population)) - depth) lower
        // The probability of a line that cannot end does not rise to 1 by itself, so it starts there.
        for stages in reach.Immortal |> Array.filter (fun stages -> stages.Length = branching.Present.Length) do
            for stage in 0 .. stages.Length - 1 do
                if stages[stage] then
                    lower.Chances[stage] <- 1.0
        lower
    let tails = if grows && not reach.HasImmortals then branching.Drawdowns growth.Value else []
    let ofState (state: int) : TerminalCondition list = [
        for depth, chance in (if grows then Drawdown.falls tails state else [ infinity, 1.0 ]) do
            chance, [ lowest depth; FilterReplicates.certain branching ]
    ]
    Array.get (Array.init branching.First.Length ofState)

/// The gap between the two terminal conditions, which bounds the bias of a finite horizon, and the estimates from the
/// lower.
let private gapIn (filter: BackwardParticleFilter) : float * FilterEstimate =
    let low, high = (filter.Read 0).Normalised, (filter.Read 1).Normalised
    abs (if low.Extinct < 0.5 then low.Extinct - high.Extinct else high.Alive - low.Alive), low

/// The probabilities of ultimate extinction and survival. Backwards in time the upper condition falls to the limit and
/// the lower rises to it. After that burn-in the estimates are averaged over time.
let ultimate (settings: Settings) (branching: RandomBranching) (growth: Estimate) : UltimateExtinction =
    let proposal, terminals = branching.ProposalFor 0.0 infinity, bracketing branching growth
    let step = FilterReplicates.interval branching proposal
    // A small probability should have a relative error of about 1%. That of extinction is not resolved below rounding.
    let aimFor (alive: float) (extinct: float) =
        min (Work.aim settings) (0.01 * min alive (max extinct 1e-13)) + SurvivalBounds.Smallest
    let pilot, isSpent =
        FilterReplicates.pilotFilter settings branching proposal terminals 3 (2.0 * budgetFor settings)
    let rec burnIn (count: float) =
        if pilot.StepBack(count * step, isSpent) then
            let gap, low = gapIn pilot
            if gap > 0.2 * aimFor low.Alive low.Extinct then
                burnIn (ceil (1.2 * count))
            else
                count, 2.0
        else
            // Where the budget is short, more of it goes to the burn-in and less to averaging.
            max 1.0 (floor (1.6 * pilot.Elapsed / step)), 0.5
    let first, readingShare = burnIn 1.0
    let burnInSteps = ref first
    let draw (size: int) (isStopped: float -> bool) (random: RandomStream) =
        let filter = BackwardParticleFilter(branching, proposal, size, 0.0, terminals, random)
        filter.StepBack(burnInSteps.Value * step, isStopped) |> ignore
        let gap, _ = gapIn filter
        filter.Keep 1
        let read (index: int) =
            filter.StepBack((burnInSteps.Value + float index) * step, isStopped) |> ignore
            (filter.Read 0).Normalised
        let estimates = Array.init (int (readingShare * burnInSteps.Value) + 2) read
        [| estimates |> Array.averageBy _.Alive; estimates |> Array.averageBy _.Extinct; gap |], filter.Spent
    let combine (particles: float) (estimates: float[][]) =
        let alive, extinct =
            FilterReplicates.average branching estimates[0], FilterReplicates.average branching estimates[1]
        let smaller, bias = (if alive.Value < extinct.Value then alive else extinct), 1.5 * Array.average estimates[2]
        if bias > 0.3 * smaller.Error && bias > 0.3 * aimFor alive.Value extinct.Value then
            burnInSteps.Value <- ceil ((if bias > 2.0 * smaller.Error then 1.8 else 1.4) * burnInSteps.Value)
        // The solver's relative accuracy holds for the survival probability, not for a small complement.
        let solverError =
            if alive.Value < extinct.Value then
                SurvivalBounds.Smallest
            else
                branching.Accuracy * sqrt extinct.Value + Estimate.Epsilon
        let error = min 1.0 ((FilterReplicates.withUnsampled particles smaller).Error + bias + solverError)
        let finish (value: float) (rounding: float) = {
            smaller with
                Value = value
                Error = error + rounding
                Converged = error < 0.01
        }
        let own, other = finish smaller.Value 0.0, finish (1.0 - smaller.Value) Estimate.Epsilon
        if alive.Value < extinct.Value then
            {
                Extinction = other
                Emergence = {
                    own with
                        Converged = own.Converged && error <= 0.5 * own.Value + 2.0 * SurvivalBounds.Smallest
                }
            }
        else
            { Extinction = own; Emergence = other }
    let unknown = SurvivalBounds.between Method.WeightedPaths 0.0 1.0
    {
        Name = "The chance of extinction"
        Budget = 1.6 * Work.Budget
        Draw = draw
        Combine = combine
        Worst = _.Extinction
        Excess =
            fun found ->
                found.Emergence.Error
                / (aimFor found.Emergence.Value (max 1e-6 found.Extinction.Value) + SurvivalBounds.Smallest)
    }
    |> FilterReplicates.refine settings branching
    |> Option.defaultValue { Extinction = unknown; Emergence = unknown }

/// The survival probabilities at increasing positive times that share one phase of the period.
let private survivalAt
    (settings: Settings)
    (branching: RandomBranching)
    (decayRate: DecayRate option)
    (extinction: Estimate)
    (share: float)
    (times: float[])
    : Estimate[] =
    let proposal = FilterReplicates.proposalTo branching decayRate (Array.last times)
    let step = FilterReplicates.interval branching proposal
    let pilot, isSpent =
        FilterReplicates.pilotFilter
            settings
            branching
            proposal
            (FilterReplicates.allAlive branching)
            1
            (4.0 * share * budgetFor settings)
    let rec furthest (time: float) =
        let next = min (Array.last times) (step * ceil (1.25 * time / step + 0.5))
        if time >= next || not (pilot.StepBack(next, isSpent)) then time
        elif FilterReplicates.aliveIn pilot = 0.0 then next
        else furthest next
    let horizon = furthest 0.0
    let within = times |> Array.filter (fun time -> time <= horizon)
    // Times beyond the horizon are bounded by the last time within it that has the same phase.
    let fallback =
        if Double.IsFinite branching.Period then
            times[0] + step * floor ((horizon - times[0]) / step)
        else
            horizon
    let read =
        if within.Length < times.Length && fallback > 0.0 then
            Array.append within [| fallback |]
        else
            within
    let draw (size: int) (isStopped: float -> bool) (random: RandomStream) =
        let particles =
            BackwardParticleFilter(branching, proposal, size, times[0], FilterReplicates.allAlive branching, random)
        let estimates =
            read
            |> Array.map (fun time ->
                if particles.StepBack(time, isStopped) then
                    particles.Read 0
                else
                    { Alive = 0.0; Extinct = 1.0 })
        Array.append (estimates |> Array.map _.Alive) (estimates |> Array.map _.Normalised.Alive), particles.Spent
    let combine (particles: float) (estimates: float[][]) (index: int) (time: float) =
        let unnormalised, normalised =
            FilterReplicates.average branching estimates[index],
            FilterReplicates.average branching estimates[read.Length + index]
        let found =
            if proposal.Importance.Theta = 0.0 && normalised.Error < unnormalised.Error then
                normalised
            else
                unnormalised
        let rounding = 8.0 * Estimate.Epsilon * defaultArg branching.Speed 1.0 * time * found.Value
        let floor = if found.Value < SurvivalBounds.Smallest then SurvivalBounds.Smallest else rounding
        FilterReplicates.withUnsampled particles { found with Value = min 1.0 found.Value; Error = found.Error + floor }
    let excess (found: Estimate) =
        found.Error / (min (Work.aim settings) (0.01 * found.Value) + 2.0 * SurvivalBounds.Smallest)
    let task = {
        Name = "The chance of being alive"
        Budget = 1.4 * share * Work.Budget
        Draw = draw
        Combine = fun particles estimates -> Array.mapi (combine particles estimates) read
        Worst = Array.maxBy _.Error
        Excess = Array.map excess >> Array.max
    }
    let found =
        if read.Length = 0 then
            [||]
        else
            FilterReplicates.refine settings branching task |> Option.defaultValue [||]
    let latest = Array.tryLast found |> Option.defaultValue (Estimate.exact Method.WeightedPaths 1.0)
    Array.init times.Length (fun index ->
        if index < min within.Length found.Length then
            found[index]
        else
            SurvivalBounds.beyond extinction latest)

/// The survival probability at each time, given the probability of ultimate extinction.
let survivalCurve
    (settings: Settings)
    (branching: RandomBranching)
    (decayRate: DecayRate option)
    (extinction: Estimate)
    (times: float list)
    : Estimate list =
    let counted = times |> List.map (if branching.Speed.IsSome then id else floor)
    // Early times get a run of their own, with more particles than a long run can afford.
    let scaleOf (time: float) = min 2.0 (floor (log (List.max counted / time) / log 5.0))
    let groups =
        counted
        |> List.filter (fun time -> time > 0.0)
        |> List.distinct
        |> List.sort
        |> List.groupBy (fun time ->
            (if Double.IsFinite branching.Period then time % branching.Period else 0.0), scaleOf time)
    let found =
        dict [
            0.0, Estimate.exact Method.Structure 1.0
            for _, group in groups do
                yield!
                    Seq.zip
                        group
                        (survivalAt
                            settings
                            branching
                            decayRate
                            extinction
                            (1.0 / float groups.Length)
                            (Array.ofList group))
        ]
    counted |> List.map (fun time -> found[time])
