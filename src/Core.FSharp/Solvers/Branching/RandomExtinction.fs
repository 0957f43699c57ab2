/// Extinction in a random environment. Only environments are sampled: given them, the generating functions are exact.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RandomExtinction

open System

let private budgetFor (settings: Settings) : float =
    Work.Budget * (if settings.Tolerance.IsSome then 10.0 else 1.0)

/// The chance of dying out in the end. Lineages that start from certainty fall to their limit, and those that start
/// from a tiny chance rise to it: the gap between the two measures what a finite history leaves out.
let probability (settings: Settings) (climate: Climate) : Estimate =
    let guide = climate.GuideFor 0.0
    let step =
        match climate.Speed with
        | Some speed when Double.IsInfinity climate.Period -> min guide.Stride (1e6 / speed)
        | _ -> Swarms.interval climate guide
    let faint = Descent.filled climate.Width climate.Present (1e-4 / max 1.0 (Vec.sum climate.Population))
    if climate.Reach.HasImmortals then
        // An immortal line does not multiply its chance back up to 1, so it has to start there.
        for stages in climate.Reach.Immortal |> Array.filter (fun stages -> stages.Length = climate.Present.Length) do
            stages
            |> Array.iteri (fun stage isImmortal ->
                if isImmortal then
                    faint.Chances[stage] <- 1.0)
    let falling, isSpent = Swarms.scout settings climate guide (Swarms.allAlive climate) (budgetFor settings)
    let rising, _ = Swarms.scout settings climate guide faint 0.0
    let rec forgetting (count: float) =
        let isReached =
            falling.Retreat(count * step, isSpent)
            && rising.Retreat(count * step, fun _ -> settings.ShouldStop())
        if isReached && Swarms.aliveIn falling - Swarms.aliveIn rising > 0.1 * Work.aim settings then
            forgetting (ceil (1.2 * count))
        else
            count
    let burn = ref (forgetting 2.0)
    let draw (size: int) (isStopped: float -> bool) (random: RandomStream) =
        let seed = random.NextBits()
        let after (final: Descent) =
            let swarm = Swarm(climate, guide, size, 0.0, final, RandomStream(seed, "twin", 0L))
            swarm.Retreat(burn.Value * step, isStopped) |> ignore
            swarm
        let upper, lower = after (Swarms.allAlive climate), after faint
        let gap = Swarms.aliveIn upper - Swarms.aliveIn lower
        let goneAt (index: int) =
            upper.Retreat((burn.Value + float index) * step, isStopped) |> ignore
            let struct (_, gone) = upper.Read()
            gone
        [| Array.average (Vec.init (2 * int burn.Value) goneAt); abs gap |], upper.Spent + lower.Spent
    let conclude (histories: float) (readings: float[][]) =
        let found, bias = Swarms.average climate readings[0], 2.0 * Array.average readings[1]
        if bias > 0.3 * found.Error && bias > 0.1 * Work.aim settings then
            burn.Value <- ceil (1.4 * burn.Value)
        let error = min 1.0 (found.Error + bias + Swarms.unseen histories found.Value)
        { found with Error = error; Converged = error < 0.01 }
    {
        Name = "The chance of extinction"
        Budget = 1.6 * Work.Budget
        Draw = draw
        Conclude = conclude
        Worst = id
        IsFine = fun found -> found.Error <= Work.aim settings
    }
    |> Swarms.refine settings climate
    |> Option.defaultValue (Chances.between Method.WeightedPaths 0.0 1.0)

/// The chances of being alive at rising positive times that fall on one point of the period.
let private survivalAt
    (settings: Settings)
    (climate: Climate)
    (dwindling: Dwindling option)
    (extinction: Estimate)
    (share: float)
    (times: float[])
    : Estimate[] =
    let guide = Swarms.guideTo climate dwindling (Array.last times)
    let step = Swarms.interval climate guide
    let pilot, isSpent =
        Swarms.scout settings climate guide (Swarms.allAlive climate) (4.0 * share * budgetFor settings)
    let rec furthest (time: float) =
        let next = min (Array.last times) (step * ceil (1.25 * time / step + 0.5))
        if time >= next || not (pilot.Retreat(next, isSpent)) then time
        elif Swarms.aliveIn pilot = 0.0 then next
        else furthest next
    let horizon = furthest 0.0
    let within = times |> Array.filter (fun time -> time <= horizon)
    // Times out of reach are bounded by the last time in reach that falls on their point of the period.
    let fallback =
        if Double.IsFinite climate.Period then
            times[0] + step * floor ((horizon - times[0]) / step)
        else
            horizon
    let read =
        if within.Length < times.Length && fallback > 0.0 then
            Array.append within [| fallback |]
        else
            within
    let draw (size: int) (isStopped: float -> bool) (random: RandomStream) =
        let swarm = Swarm(climate, guide, size, times[0], Swarms.allAlive climate, random)
        read |> Array.map (fun time -> if swarm.Retreat(time, isStopped) then Swarms.aliveIn swarm else 0.0),
        swarm.Spent
    let conclude (histories: float) (readings: float[]) =
        let found = Swarms.average climate readings
        let floor =
            if found.Value < Chances.Smallest then
                Chances.Smallest
            else
                Swarms.unseen histories (1.0 - found.Value)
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
            Swarms.refine settings climate task |> Option.defaultValue [||]
    let latest = Array.tryLast found |> Option.defaultValue (Estimate.exact Method.WeightedPaths 1.0)
    Array.init times.Length (fun index ->
        if index < min within.Length found.Length then
            found[index]
        else
            Chances.beyond extinction latest)

/// The chance of being alive at each time, given the chance of dying out in the end.
let survival
    (settings: Settings)
    (climate: Climate)
    (dwindling: Dwindling option)
    (extinction: Estimate)
    (times: float list)
    : Estimate list =
    let counted = times |> List.map (if climate.Speed.IsSome then id else floor)
    // Early times get a run of their own, with more histories than a long run can afford.
    let scaleOf (time: float) = min 2.0 (floor (log (List.max counted / time) / log 5.0))
    let groups =
        counted
        |> List.filter (fun time -> time > 0.0)
        |> List.distinct
        |> List.sort
        |> List.groupBy (fun time ->
            (if Double.IsFinite climate.Period then time % climate.Period else 0.0), scaleOf time)
    let found =
        dict [
            0.0, Estimate.exact Method.Structure 1.0
            for _, group in groups do
                yield!
                    Seq.zip
                        group
                        (survivalAt
                            settings
                            climate
                            dwindling
                            extinction
                            (1.0 / float groups.Length)
                            (Array.ofList group))
        ]
    counted |> List.map (fun time -> found[time])
