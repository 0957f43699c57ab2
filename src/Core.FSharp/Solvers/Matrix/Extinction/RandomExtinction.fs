/// Extinction in a random environment. Only environments are sampled: given them, the generating functions are exact.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RandomExtinction

open System

let private budgetFor (settings: Settings) : float =
    Work.Budget * (if settings.Tolerance.IsSome then 10.0 else 1.0)

/// Each history ends in two ways: in a chance of lasting that is too low, and in certainty. The low one is tiny, and
/// tinier by each fall that may yet come. It is zero where the population may not grow at all.
let private bracketing (branching: RandomBranching) (growth: Estimate) : int -> Ending list =
    let grows, reach = growth.Value > growth.Error, branching.Reach
    let lowest (depth: float) =
        let faint = FilterReplicates.certain branching
        SteadyEnvironment.setLevel (log (1e-4 / max 1.0 (Vec.sum branching.Population)) - depth) faint
        // An immortal line does not multiply its chance back up to 1, so it has to start there.
        for stages in reach.Immortal |> Array.filter (fun stages -> stages.Length = branching.Present.Length) do
            for stage in 0 .. stages.Length - 1 do
                if stages[stage] then
                    faint.Chances[stage] <- 1.0
        faint
    let tails = if grows && not reach.HasImmortals then branching.Drawdowns growth.Value else []
    let ofState (state: int) : Ending list = [
        for depth, chance in (if grows then Drawdown.falls tails state else [ infinity, 1.0 ]) do
            chance, [ lowest depth; FilterReplicates.certain branching ]
    ]
    Array.get (Array.init branching.First.Length ofState)

/// What a finite history leaves out, with the readings from its low end.
let private gapIn (filter: BackwardParticleFilter) : float * FilterReading =
    let low, high = (filter.Read 0).Shares, (filter.Read 1).Shares
    abs (if low.Gone < 0.5 then low.Gone - high.Gone else high.Alive - low.Alive), low

/// The chances of dying out in the end and of lasting. Lineages that start from certainty fall to their limit, and those
/// that start too low rise to it.
let outlook (settings: Settings) (branching: RandomBranching) (growth: Estimate) : Outlook =
    let proposal, endings = branching.ProposalFor 0.0 infinity, bracketing branching growth
    let step = FilterReplicates.interval branching proposal
    // A small chance should be right to a few per cent of its size. One of dying out is of no interest below rounding.
    let aimFor (alive: float) (gone: float) =
        min (Work.aim settings) (0.01 * min alive (max gone 1e-13)) + Chances.Smallest
    let pilot, isSpent = FilterReplicates.pilotFilter settings branching proposal endings 3 (2.0 * budgetFor settings)
    let rec burnIn (count: float) =
        if pilot.Retreat(count * step, isSpent) then
            let gap, low = gapIn pilot
            if gap > 0.2 * aimFor low.Alive low.Gone then burnIn (ceil (1.2 * count)) else count, 2.0
        else
            // Where the work runs short, the gap is worth more of it than the noise.
            max 1.0 (floor (1.6 * pilot.Elapsed / step)), 0.5
    let first, readingShare = burnIn 1.0
    let burn = ref first
    let draw (size: int) (isStopped: float -> bool) (random: RandomStream) =
        let filter = BackwardParticleFilter(branching, proposal, size, 0.0, endings, random)
        filter.Retreat(burn.Value * step, isStopped) |> ignore
        let gap, _ = gapIn filter
        filter.Keep 1
        let read (index: int) =
            filter.Retreat((burn.Value + float index) * step, isStopped) |> ignore
            (filter.Read 0).Shares
        let readings = Array.init (int (readingShare * burn.Value) + 2) read
        [| readings |> Array.averageBy _.Alive; readings |> Array.averageBy _.Gone; gap |], filter.Spent
    let conclude (histories: float) (readings: float[][]) =
        let alive, gone = FilterReplicates.average branching readings[0], FilterReplicates.average branching readings[1]
        let smaller, bias = (if alive.Value < gone.Value then alive else gone), 1.5 * Array.average readings[2]
        if bias > 0.3 * smaller.Error && bias > 0.3 * aimFor alive.Value gone.Value then
            burn.Value <- ceil ((if bias > 2.0 * smaller.Error then 1.8 else 1.4) * burn.Value)
        // The solver holds the chance of being alive to its accuracy, and not a small complement.
        let solving =
            if alive.Value < gone.Value then
                Chances.Smallest
            else
                branching.Accuracy * sqrt gone.Value + Estimate.Epsilon
        let error = min 1.0 ((FilterReplicates.withUnseen histories smaller).Error + bias + solving)
        let finish (value: float) (rounding: float) = {
            smaller with
                Value = value
                Error = error + rounding
                Converged = error < 0.01
        }
        let own, other = finish smaller.Value 0.0, finish (1.0 - smaller.Value) Estimate.Epsilon
        if alive.Value < gone.Value then
            {
                Extinction = other
                Emergence = {
                    own with
                        Converged = own.Converged && error <= 0.5 * own.Value + 2.0 * Chances.Smallest
                }
            }
        else
            { Extinction = own; Emergence = other }
    let unknown = Chances.between Method.WeightedPaths 0.0 1.0
    {
        Name = "The chance of extinction"
        Budget = 1.6 * Work.Budget
        Draw = draw
        Conclude = conclude
        Worst = _.Extinction
        Excess =
            fun found ->
                found.Emergence.Error
                / (aimFor found.Emergence.Value (max 1e-6 found.Extinction.Value) + Chances.Smallest)
    }
    |> FilterReplicates.refine settings branching
    |> Option.defaultValue { Extinction = unknown; Emergence = unknown }

/// The chances of being alive at rising positive times that fall on one point of the period.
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
        if time >= next || not (pilot.Retreat(next, isSpent)) then time
        elif FilterReplicates.aliveIn pilot = 0.0 then next
        else furthest next
    let horizon = furthest 0.0
    let within = times |> Array.filter (fun time -> time <= horizon)
    // Times out of reach are bounded by the last time in reach that falls on their point of the period.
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
        let readings =
            read
            |> Array.map (fun time ->
                if particles.Retreat(time, isStopped) then
                    particles.Read 0
                else
                    { Alive = 0.0; Gone = 1.0 })
        Array.append (readings |> Array.map _.Alive) (readings |> Array.map _.Shares.Alive), particles.Spent
    let conclude (histories: float) (readings: float[][]) (index: int) (time: float) =
        let weighed, shared =
            FilterReplicates.average branching readings[index],
            FilterReplicates.average branching readings[read.Length + index]
        let found =
            if proposal.Importance.Theta = 0.0 && shared.Error < weighed.Error then
                shared
            else
                weighed
        let rounding = 8.0 * Estimate.Epsilon * defaultArg branching.Speed 1.0 * time * found.Value
        let floor = if found.Value < Chances.Smallest then Chances.Smallest else rounding
        FilterReplicates.withUnseen histories { found with Value = min 1.0 found.Value; Error = found.Error + floor }
    let excess (found: Estimate) =
        found.Error / (min (Work.aim settings) (0.01 * found.Value) + 2.0 * Chances.Smallest)
    let task = {
        Name = "The chance of being alive"
        Budget = 1.4 * share * Work.Budget
        Draw = draw
        Conclude = fun histories readings -> Array.mapi (conclude histories readings) read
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
            Chances.beyond extinction latest)

/// The chance of being alive at each time, given the chance of dying out in the end.
let survival
    (settings: Settings)
    (branching: RandomBranching)
    (decayRate: DecayRate option)
    (extinction: Estimate)
    (times: float list)
    : Estimate list =
    let counted = times |> List.map (if branching.Speed.IsSome then id else floor)
    // Early times get a run of their own, with more histories than a long run can afford.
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
