/// Extinction in a random environment. Only environments are sampled: given them, the generating functions are exact.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RandomExtinction

open System

let private budgetFor (settings: Settings) : float =
    Work.Budget * (if settings.Tolerance.IsSome then 10.0 else 1.0)

/// The chance of dying out in the end. Lineages that start from certainty fall to their limit, and those that start
/// from a tiny chance rise to it: the gap between the two measures what a finite history leaves out.
let probability (settings: Settings) (branching: RandomBranching) : Estimate =
    let proposal = branching.ProposalFor 0.0
    let step =
        match branching.Speed with
        | Some speed when Double.IsInfinity branching.Period -> min proposal.Stride (1e6 / speed)
        | _ -> FilterReplicates.interval branching proposal
    let faint =
        SurvivalProbabilities.filled branching.Width branching.Present (1e-4 / max 1.0 (Vec.sum branching.Population))
    if branching.Reach.HasImmortals then
        // An immortal line does not multiply its chance back up to 1, so it has to start there.
        for stages in branching.Reach.Immortal |> Array.filter (fun stages -> stages.Length = branching.Present.Length) do
            stages
            |> Array.iteri (fun stage isImmortal ->
                if isImmortal then
                    faint.Chances[stage] <- 1.0)
    let falling, isSpent =
        FilterReplicates.pilotFilter
            settings
            branching
            proposal
            (FilterReplicates.allAlive branching)
            (budgetFor settings)
    let rising, _ = FilterReplicates.pilotFilter settings branching proposal faint 0.0
    let rec burnIn (count: float) =
        let isReached =
            falling.Retreat(count * step, isSpent)
            && rising.Retreat(count * step, fun _ -> settings.ShouldStop())
        if
            isReached
            && FilterReplicates.aliveIn falling - FilterReplicates.aliveIn rising > 0.1 * Work.aim settings
        then
            burnIn (ceil (1.2 * count))
        else
            count
    let burn = ref (burnIn 2.0)
    let draw (size: int) (isStopped: float -> bool) (random: RandomStream) =
        let seed = random.NextBits()
        let after (final: SurvivalProbabilities) =
            let particles =
                BackwardParticleFilter(branching, proposal, size, 0.0, final, RandomStream(seed, "twin", 0L))
            particles.Retreat(burn.Value * step, isStopped) |> ignore
            particles
        let upper, lower = after (FilterReplicates.allAlive branching), after faint
        let gap = FilterReplicates.aliveIn upper - FilterReplicates.aliveIn lower
        let goneAt (index: int) =
            upper.Retreat((burn.Value + float index) * step, isStopped) |> ignore
            let struct (_, gone) = upper.Read()
            gone
        [| Array.average (Vec.init (2 * int burn.Value) goneAt); abs gap |], upper.Spent + lower.Spent
    let conclude (histories: float) (readings: float[][]) =
        let found, bias = FilterReplicates.average branching readings[0], 2.0 * Array.average readings[1]
        if bias > 0.3 * found.Error && bias > 0.1 * Work.aim settings then
            burn.Value <- ceil (1.4 * burn.Value)
        let error = min 1.0 (found.Error + bias + FilterReplicates.unseen histories found.Value)
        { found with Error = error; Converged = error < 0.01 }
    {
        Name = "The chance of extinction"
        Budget = 1.6 * Work.Budget
        Draw = draw
        Conclude = conclude
        Worst = id
        IsFine = fun found -> found.Error <= Work.aim settings
    }
    |> FilterReplicates.refine settings branching
    |> Option.defaultValue (Chances.between Method.WeightedPaths 0.0 1.0)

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
        read
        |> Array.map (fun time ->
            if particles.Retreat(time, isStopped) then FilterReplicates.aliveIn particles else 0.0),
        particles.Spent
    let conclude (histories: float) (readings: float[]) =
        let found = FilterReplicates.average branching readings
        let floor =
            if found.Value < Chances.Smallest then
                Chances.Smallest
            else
                FilterReplicates.unseen histories (1.0 - found.Value)
        { found with Value = min 1.0 found.Value; Error = found.Error + floor }
    let isFine (found: Estimate) =
        found.Error <= min (Work.aim settings) (0.01 * found.Value) + Chances.Smallest
    let task = {
        Name = "The chance of being alive"
        Budget = 1.4 * share * Work.Budget
        Draw = draw
        Conclude = conclude >> Array.map
        Worst = Array.maxBy _.Error
        IsFine = Array.forall isFine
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
