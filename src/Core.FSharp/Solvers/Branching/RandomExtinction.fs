/// Extinction in a random environment. Only environments are sampled: given them, the generating functions are exact.
/// Errors come from independent swarms.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RandomExtinction

open System

[<Literal>]
let private Swarms = 16

[<Literal>]
let private FirstSize = 32

/// The rate at which the chance of being alive decays, and the order of the moment that attains it.
type Fading = { Rate: Estimate; Theta: float }

/// One quantity to refine.
[<NoEquality; NoComparison>]
type private Task<'T> = {
    Name: string
    Budget: float
    /// One swarm of a size: its readings and its work. It must give up when the test says so.
    Draw: int -> (float -> bool) -> RandomStream -> float[] * float
    /// From the number of histories, and each reading of every swarm.
    Conclude: float -> float[][] -> 'T
    /// The estimate that `--tolerance` is about.
    Worst: 'T -> Estimate
    /// Whether more work would be wasted, even within the budget.
    IsFine: 'T -> bool
}

/// Ever larger swarms, until the answer is fine or the budget is spent, and then on to any tolerance.
let private refine (settings: Settings) (climate: Climate) (task: Task<'T>) : 'T option =
    let largest = max 256 (1_000_000 / (climate.Width + 8))
    let rec round (index: int) (histories: float) (spent: float) (best: 'T option) =
        let size = int (min (float largest) (histories / float Swarms))
        let draw (swarm: int) =
            task.Draw
                size
                (fun _ -> settings.ShouldStop())
                (RandomStream(settings.Seed, task.Name, int64 index <<< 32 ||| int64 swarm))
        let drawn = Work.map settings (int (min 1e6 (histories / float size))) draw
        if settings.ShouldStop() then
            best
        else
            let cost = drawn |> Array.sumBy snd
            let result = task.Conclude (float size * float drawn.Length) (Array.transpose (Array.map fst drawn))
            let worst = task.Worst result
            settings.Report { Quantity = task.Name; Estimate = worst }
            let affordable = (task.Budget - spent - cost) / cost
            let growth =
                match settings.Tolerance with
                | Some tolerance when worst.Error > tolerance && tolerance > 20.0 * Estimate.Epsilon ->
                    Math.Clamp((worst.Error / tolerance) ** 1.5, 2.0, 6.0)
                | _ when task.IsFine result -> 0.0
                | _ -> if affordable > 12.0 then min 8.0 (affordable / 6.0) else affordable
            if growth >= 1.5 && histories < 1e11 then
                round (index + 1) (growth * histories) (spent + cost) (Some result)
            else
                Some result
    round 0 (float (Swarms * FirstSize)) 0.0 None

/// The mean of the swarms' readings, which may be far too small to square.
let private average (climate: Climate) (readings: float[]) : Estimate =
    let scale = Vec.maxAbs readings
    let scaled = Array.copy readings
    Vec.divide scale scaled
    let tally = Tally.ofValues scaled
    let value, noise = scale * tally.Mean, scale * Tally.halfWidth tally
    // Where one swarm outweighs the rest, their spread says too little about the swarms that were not drawn.
    let isLopsided = noise > 0.5 * value
    {
        Value = value
        Error =
            (if isLopsided then 4.0 * noise else noise)
            + climate.Accuracy * value * (1.0 + abs (log (value + 1e-308)))
        Method = Method.WeightedPaths
        Converged = not isLopsided
    }

/// Histories so rare that none was drawn can matter to a chance of dying out that looks like zero.
let private unseen (histories: float) (gone: float) : float = if gone * histories < 10.0 then 1.0 / histories else 0.0

/// A tilt pays only once the chance of being alive has fallen.
let private guideTo (climate: Climate) (fading: Fading option) (horizon: float) : Guide =
    match fading with
    | Some known when -known.Rate.Value * horizon > 0.5 -> climate.GuideFor(max 0.05 known.Theta)
    | _ -> climate.GuideFor 0.0

let private allAlive (climate: Climate) : Descent = Descent.filled climate.Width climate.Present 1.0

let private aliveIn (swarm: Swarm) : float =
    let struct (alive, _) = swarm.Read()
    alive

/// A small swarm that finds how far back the others must go, and its test for having spent its part of a budget.
let private scout
    (settings: Settings)
    (climate: Climate)
    (guide: Guide)
    (final: Descent)
    (budget: float)
    : Swarm * (float -> bool) =
    Swarm(climate, guide, FirstSize, 0.0, final, RandomStream(settings.Seed, "scout", 0L)),
    fun spent -> spent > budget / float Swarms || settings.ShouldStop()

/// A swarm is read only at the start's point in the period.
let private interval (climate: Climate) (guide: Guide) : float =
    if Double.IsFinite climate.Period then climate.Period else guide.Stride

let private budgetFor (settings: Settings) : float =
    Work.Budget * (if settings.Tolerance.IsSome then 10.0 else 1.0)

/// The chance of dying out in the end. Lineages that start from certainty fall to their limit, and those that start
/// from a tiny chance rise to it: the gap between the two measures what a finite history leaves out.
let probability (settings: Settings) (climate: Climate) : Estimate =
    let guide = climate.GuideFor 0.0
    let step =
        match climate.Speed with
        | Some speed when Double.IsInfinity climate.Period -> min guide.Stride (1e6 / speed)
        | _ -> interval climate guide
    let faint = Descent.filled climate.Width climate.Present (1e-4 / max 1.0 (Vec.sum climate.Population))
    if climate.Reach.HasImmortals then
        // An immortal line does not multiply its chance back up to 1, so it has to start there.
        for stages in climate.Reach.Immortal |> Array.filter (fun stages -> stages.Length = climate.Present.Length) do
            stages
            |> Array.iteri (fun stage isImmortal ->
                if isImmortal then
                    faint.Chances[stage] <- 1.0)
    let falling, isSpent = scout settings climate guide (allAlive climate) (budgetFor settings / 4.0)
    let rising, _ = scout settings climate guide faint 0.0
    let rec forgetting (count: float) =
        let isReached =
            falling.Retreat(count * step, isSpent)
            && rising.Retreat(count * step, fun _ -> settings.ShouldStop())
        if isReached && aliveIn falling - aliveIn rising > 0.1 * Work.aim settings then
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
        let upper, lower = after (allAlive climate), after faint
        let gap = aliveIn upper - aliveIn lower
        let goneAt (index: int) =
            upper.Retreat((burn.Value + float index) * step, isStopped) |> ignore
            let struct (_, gone) = upper.Read()
            gone
        [| Array.average (Vec.init (2 * int burn.Value) goneAt); abs gap |], upper.Spent + lower.Spent
    let conclude (histories: float) (readings: float[][]) =
        let found, bias = average climate readings[0], 2.0 * Array.average readings[1]
        if bias > 0.3 * found.Error && bias > 0.1 * Work.aim settings then
            burn.Value <- ceil (1.4 * burn.Value)
        let error = min 1.0 (found.Error + bias + unseen histories found.Value)
        { found with Error = error; Converged = error < 0.01 }
    {
        Name = "The chance of extinction"
        Budget = 1.6 * Work.Budget
        Draw = draw
        Conclude = conclude
        Worst = id
        IsFine = fun found -> found.Error <= Work.aim settings
    }
    |> refine settings climate
    |> Option.defaultValue (Chances.between Method.WeightedPaths 0.0 1.0)

/// The chances of being alive at rising positive times that fall on one point of the period.
let private survivalAt
    (settings: Settings)
    (climate: Climate)
    (fading: Fading option)
    (extinction: Estimate)
    (share: float)
    (times: float[])
    : Estimate[] =
    let guide = guideTo climate fading (Array.last times)
    let step = interval climate guide
    let pilot, isSpent = scout settings climate guide (allAlive climate) (4.0 * share * budgetFor settings)
    let rec furthest (time: float) =
        let next = min (Array.last times) (step * ceil (1.25 * time / step + 0.5))
        if time >= next || not (pilot.Retreat(next, isSpent)) then time
        elif aliveIn pilot = 0.0 then next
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
        let swarm = Swarm(climate, guide, size, times[0], allAlive climate, random)
        read |> Array.map (fun time -> if swarm.Retreat(time, isStopped) then aliveIn swarm else 0.0), swarm.Spent
    let conclude (histories: float) (readings: float[]) =
        let found = average climate readings
        let floor =
            if found.Value < Chances.Smallest then
                Chances.Smallest
            else
                unseen histories (1.0 - found.Value)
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
    let found = if read.Length = 0 then [||] else refine settings climate task |> Option.defaultValue [||]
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
    (fading: Fading option)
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
                        (survivalAt settings climate fading extinction (1.0 / float groups.Length) (Array.ofList group))
        ]
    counted |> List.map (fun time -> found[time])

/// Times and weights whose sum is an unbiased estimate of an integral up to `horizon`: a randomly shifted grid, on a
/// scale that is logarithmic at first. Also gives the length of the very start, which is left out.
let private gradedGrid (spacing: float) (speed: float) (horizon: float) (shift: float) : float * (float * float)[] =
    let timeAt (place: float) =
        1.5 * spacing * (max place 0.0 + Precise.log1p (exp -(abs place)))
    let placeOf (index: int) =
        log (1e-3 * min 1.0 (1.0 / (speed * spacing))) + (float index + shift) / 1.5
    let weightAt (index: int) = spacing / (1.0 + exp -(placeOf index))
    let nodes = Seq.initInfinite (fun index -> timeAt (placeOf index), weightAt index)
    List.sumBy weightAt [ -40 .. -1 ], nodes |> Seq.takeWhile (fun (time, _) -> time < horizon) |> Array.ofSeq

/// One swarm's part in an integral: times, with the weights of their readings.
[<NoEquality; NoComparison>]
type private Run = { Size: int; Nodes: (float * float)[] }

/// The runs whose weighted readings add up to the integral: what they leave out at the very start, those that stop
/// early, and those that reach the horizon.
let private schedule
    (climate: Climate)
    (step: float)
    (horizon: float)
    (size: int)
    (shift: float)
    : float * Run[] * Run[] =
    let count = int (Math.Round(horizon / step))
    let periods (members: int) (first: int) (last: int) (phase: float) (weight: float) = {
        Size = max 4 members
        Nodes = [| for period in first..last -> step * (phase + float period), step * weight |]
    }
    match climate.Speed with
    | None -> 1.0, [||], [| periods size 1 count 0.0 1.0 |]
    | Some speed when Double.IsInfinity climate.Period ->
        let head, nodes = gradedGrid step speed horizon shift
        head, [||], [| { Size = size; Nodes = nodes } |]
    | Some _ ->
        // With seasons each point of the period needs a run of its own. The first two periods, in which the chance
        // falls fast, get many, crowded at their ends. Later ones get two that mirror each other.
        let phases = 2 * int (sqrt (float size))
        let early (index: int) =
            let place = (float index + shift) / float phases
            periods
                (2 * size / phases)
                0
                1
                (place - sin (Math.Tau * place) / Math.Tau)
                ((1.0 - cos (Math.Tau * place)) / float phases)
        0.0,
        Array.init phases early,
        [| for phase in [ shift; 1.0 - shift ] -> periods (size / 2) 2 (count - 1) phase 0.5 |]

/// What lies past the horizon. The chance of being alive falls there no faster than it has lately, and in the end at
/// its limiting rate, so the two rates bracket it. In the weak regime what separates them is a power of time that
/// settles at -3/2 (Guivarc'h & Liu 2001), which narrows the bracket.
let private tail (climate: Climate) (fading: Fading) (horizon: float) (lately: float) (last: float) : float * float =
    let limit = -fading.Rate.Value
    let slowest = limit - fading.Rate.Error
    let delay =
        if lately < 0.5 * limit then
            2.0 + log (Vec.sum climate.Population)
        else
            max 1.0 (limit / lately)
    let area (rate: float) =
        if rate <= 0.0 then infinity
        elif climate.Speed.IsSome then last / rate
        else last / Precise.expm1 rate
    let withPower (rate: float) (power: float) =
        let fall (scaled: float) = exp -scaled * (1.0 + scaled / (rate * horizon)) ** -power
        area rate * (GaussRule.adaptive fall [| 0.0; 0.01; 0.1; 1.0; 6.0; 40.0 |]).Value
    let power = 0.85 * horizon * (lately - limit)
    let low = area (max lately (limit + fading.Rate.Error))
    let value, high =
        if fading.Theta < 1.0 && power > 0.0 && slowest > 0.0 then
            max low (withPower limit (max power (0.5 * power + 0.6))), withPower slowest (0.6 * min power 1.5)
        else
            area (0.5 * (max lately limit + limit)), max (delay * area slowest) (min (area lately) (horizon * last))
    if last = 0.0 then 0.0, 0.0 else value, max (value - low) (high - value)

/// The integral of the chance of being alive, or in discrete time its sum.
let meanTime (settings: Settings) (climate: Climate) (fading: Fading) : Estimate option =
    let budget, limit = Work.Budget, -fading.Rate.Value
    let guide = guideTo climate (Some fading) 1e5
    let step =
        if climate.Speed.IsSome && Double.IsInfinity climate.Period then
            min guide.Stride (0.7 / limit)
        else
            interval climate guide
    let pilot, isSpent = scout settings climate guide (allAlive climate) (budget / 3.0)
    let rec extent (count: int) (area: float) =
        let isReached = pilot.Retreat(float count * step, isSpent)
        let alive = aliveIn pilot
        let isOver = alive = 0.0 || alive * max step (1.0 / limit) < 3e-4 * area && float count * step * limit > 2.0
        if isReached && not isOver then extent (count + 1) (area + alive * step) else count
    let horizon = step * float (max (extent 1 0.0) (if Double.IsInfinity limit then 4 * climate.Width else 4))
    let draw (size: int) (isStopped: float -> bool) (random: RandomStream) =
        let head, short, long = schedule climate step horizon size (random.NextDouble())
        let follow (run: Run) =
            let times, weights = Array.unzip run.Nodes
            let swarm = Swarm(climate, guide, run.Size, times[0], allAlive climate, random)
            let curve = times |> Array.map (fun time -> if swarm.Retreat(time, isStopped) then aliveIn swarm else 0.0)
            let last = times.Length - 1
            let earlier = min (last - 1) (times |> Array.findIndex (fun time -> time >= 0.7 * times[last]))
            [| Vec.dot curve weights; curve[earlier]; curve[last]; times[last] - times[earlier] |], swarm.Spent
        let ends = Array.map follow long
        let all = Array.append (Array.map follow short) ends
        let late (index: int) =
            ends |> Array.averageBy (fun (readings, _) -> readings[index])
        [| head + (all |> Array.sumBy (fun (readings, _) -> readings[0])); late 1; late 2; late 3 |],
        Array.sumBy snd all
    let conclude (_: float) (readings: float[][]) =
        let body, last = average climate readings[0], average climate readings[2]
        let lately = log (Array.average readings[1] / last.Value) / Array.average readings[3]
        // In continuous time the last reading stands for half a step beyond it.
        let ahead =
            if climate.Speed.IsSome then
                (0.5 * step * limit) / sinh (min 300.0 (0.5 * step * limit)) * exp (-0.5 * step * limit)
            else
                1.0
        let rest, doubt = tail climate fading horizon lately (ahead * last.Value)
        let value = body.Value + rest
        let error = body.Error + doubt + (if rest > 0.0 then rest * last.Error / last.Value else 0.0)
        { body with Value = value; Error = error; Converged = error <= 0.1 * value }
    {
        Name = "The mean time"
        Budget = budget
        Draw = draw
        Conclude = conclude
        Worst = id
        IsFine = fun found -> found.Error <= max 1e-4 (Work.aim settings) * found.Value
    }
    |> refine { settings with Tolerance = None } climate
