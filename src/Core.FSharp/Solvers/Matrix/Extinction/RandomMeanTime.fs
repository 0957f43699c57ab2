/// The mean time to extinction in a random environment: the integral of the particle filter's survival probability, by
/// a randomly shifted trapezoidal rule (Cranley & Patterson 1976), plus a bracket on the tail from its asymptotic decay
/// (Guivarc'h & Liu 2001).
[<RequireQualifiedAccess>]
module internal PopFun.Core.RandomMeanTime

open System

/// Nodes and weights of an unbiased quadrature up to `horizon`: a randomly shifted grid that is logarithmic near 0 and
/// uniform later. Also gives the total weight of the omitted nodes nearest to 0.
let private gradedGrid (spacing: float) (speed: float) (horizon: float) (shift: float) : float * (float * float)[] =
    let timeAt (place: float) =
        1.5 * spacing * (max place 0.0 + Precise.log1p (exp -(abs place)))
    let placeOf (index: int) =
        log (1e-3 * min 1.0 (1.0 / (speed * spacing))) + (float index + shift) / 1.5
    let weightAt (index: int) = spacing / (1.0 + exp -(placeOf index))
    let nodes = Seq.initInfinite (fun index -> timeAt (placeOf index), weightAt index)
    List.sumBy weightAt [ -40 .. -1 ], nodes |> Seq.takeWhile (fun (time, _) -> time < horizon) |> Array.ofSeq

/// The steps of discrete time that are summed one by one before a grid takes over.
[<Literal>]
let private EarlySteps = 32

/// The same for a sum over whole times from 1, as the integral of its linear interpolant.
let private gradedSteps (spacing: float) (horizon: float) (shift: float) : (float * float)[] =
    let head, nodes = gradedGrid spacing 1.0 (horizon - float EarlySteps) shift
    [|
        for time in 1 .. EarlySteps - 1 do
            float time, 1.0
        float EarlySteps, 0.5 + head
        for time, weight in nodes do
            float EarlySteps + floor time, weight * (1.0 - (time - floor time))
            float EarlySteps + floor time + 1.0, weight * (time - floor time)
    |]
    |> Array.groupBy fst
    |> Array.map (fun (time, parts) -> time, Array.sumBy snd parts)

/// One filter's part of the quadrature: its size, and its nodes with their weights.
[<NoEquality; NoComparison>]
type private Run = { Size: int; Nodes: (float * float)[] }

/// The parts of the quadrature: the weight omitted at the start, the runs that stop early, and those that reach the
/// horizon.
let private schedule
    (branching: RandomBranching)
    (step: float)
    (horizon: float)
    (size: int)
    (shift: float)
    : float * Run[] * Run[] =
    let count = int (Math.Round(horizon / step))
    let periods (particleCount: int) (first: int) (last: int) (phase: float) (weight: float) = {
        Size = max 4 particleCount
        Nodes = [| for period in first..last -> step * (phase + float period), step * weight |]
    }
    match branching.Speed with
    | None when step > 1.0 -> 1.0, [||], [| { Size = size; Nodes = gradedSteps step horizon shift } |]
    | None -> 1.0, [||], [| periods size 1 count 0.0 1.0 |]
    | Some speed when Double.IsInfinity branching.Period ->
        let head, nodes = gradedGrid step speed horizon shift
        head, [||], [| { Size = size; Nodes = nodes } |]
    | Some _ ->
        // Under seasons each phase needs a run of its own. The first two periods, in which the probability falls fast,
        // get many phases, crowded at their ends. Later periods get an antithetic pair.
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

/// The integral beyond the horizon, with its error. The decay rate there lies between the recent one and the asymptotic
/// one, which bracket it. In the weakly subcritical regime they differ by a power of time whose exponent tends to -3/2,
/// which narrows the bracket.
let private tail
    (branching: RandomBranching)
    (isIntegral: bool)
    (decayRate: DecayRate)
    (horizon: float)
    (recentRate: float)
    (last: float)
    : float * float =
    let limit = -decayRate.Rate.Value
    let slowest = limit - decayRate.Rate.Error
    let delay =
        if recentRate < 0.5 * limit then
            2.0 + log (Vec.sum branching.Population)
        else
            max 1.0 (limit / recentRate)
    let area (rate: float) =
        if rate <= 0.0 then infinity
        elif isIntegral then last / rate
        else last / Precise.expm1 rate
    let withPower (rate: float) (power: float) =
        let fall (scaled: float) = exp -scaled * (1.0 + scaled / (rate * horizon)) ** -power
        area rate * (GaussRule.adaptive fall [| 0.0; 0.01; 0.1; 1.0; 6.0; 40.0 |]).Value
    let power = 0.85 * horizon * (recentRate - limit)
    let low = area (max recentRate (limit + decayRate.Rate.Error))
    let value, high =
        if decayRate.Theta < 1.0 && power > 0.0 && slowest > 0.0 then
            max low (withPower limit (max power (0.5 * power + 0.6))), withPower slowest (0.6 * min power 1.5)
        else
            area (0.5 * (max recentRate limit + limit)),
            max (delay * area slowest) (min (area recentRate) (horizon * last))
    if last = 0.0 then 0.0, 0.0 else value, max (value - low) (high - value)

/// The integral of the survival probability, or in discrete time its sum.
let estimate (settings: Settings) (branching: RandomBranching) (decayRate: DecayRate) : Estimate option =
    let budget, limit = Work.Budget, -decayRate.Rate.Value
    let proposal = FilterReplicates.proposalTo branching (Some decayRate) (10.0 / min limit 1.0)
    let longest = min proposal.ResamplingInterval (0.7 / limit)
    let step =
        if Double.IsFinite branching.Period then branching.Period
        elif branching.Speed.IsSome then longest
        elif longest >= 16.0 then floor longest
        else 1.0
    let isIntegral = branching.Speed.IsSome || step > 1.0
    let pilot, isSpent =
        FilterReplicates.pilotFilter settings branching proposal (FilterReplicates.allAlive branching) 1 (budget / 3.0)
    let rec extent (count: int) (area: float) =
        let isReached = pilot.StepBack(float count * step, isSpent)
        let alive = FilterReplicates.aliveIn pilot
        let isOver = alive = 0.0 || alive * max step (1.0 / limit) < 3e-4 * area && float count * step * limit > 2.0
        if isReached && not isOver then extent (count + 1) (area + alive * step) else count
    let horizon = step * float (max (extent 1 0.0) (if Double.IsInfinity limit then 4 * branching.Width else 4))
    let draw (size: int) (isStopped: float -> bool) (random: RandomStream) =
        let head, short, long = schedule branching step horizon size (random.NextDouble())
        let follow (run: Run) =
            let times, weights = Array.unzip run.Nodes
            let filter =
                BackwardParticleFilter(
                    branching,
                    proposal,
                    run.Size,
                    times[0],
                    FilterReplicates.allAlive branching,
                    random
                )
            let curve =
                times
                |> Array.map (fun time ->
                    if filter.StepBack(time, isStopped) then FilterReplicates.aliveIn filter else 0.0)
            let last = times.Length - 1
            let earlier = min (last - 1) (times |> Array.findIndex (fun time -> time >= 0.7 * times[last]))
            [| Vec.dot curve weights; curve[earlier]; curve[last]; times[last] - times[earlier] |], filter.Spent
        let ends = Array.map follow long
        let all = Array.append (Array.map follow short) ends
        let late (index: int) =
            ends |> Array.averageBy (fun (estimates, _) -> estimates[index])
        [| head + (all |> Array.sumBy (fun (estimates, _) -> estimates[0])); late 1; late 2; late 3 |],
        Array.sumBy snd all
    let combine (particles: float) (estimates: float[][]) =
        let body, last =
            FilterReplicates.average branching estimates[0], FilterReplicates.average branching estimates[2]
        let recentRate = log (Array.average estimates[1] / last.Value) / Array.average estimates[3]
        // In an integral the last node already covers half a step beyond it.
        let ahead =
            if isIntegral then
                (0.5 * step * limit) / sinh (min 300.0 (0.5 * step * limit)) * exp (-0.5 * step * limit)
            else
                1.0
        let rest, uncertainty = tail branching isIntegral decayRate horizon recentRate (ahead * last.Value)
        let value = body.Value + rest
        // On a grid of whole times the last estimate lies up to a step after its node.
        let late = if branching.Speed.IsNone && isIntegral then rest * limit else 0.0
        let unsampled = body.Value / particles
        let error =
            body.Error
            + unsampled
            + uncertainty
            + late
            + (if rest > 0.0 then rest * last.Error / last.Value else 0.0)
        { body with Value = value; Error = error; Converged = error <= 0.1 * value }
    {
        Name = "The mean time"
        Budget = budget
        Draw = draw
        Combine = combine
        Worst = id
        Excess = fun found -> found.Error / (max 1e-4 (Work.aim settings) * found.Value)
    }
    |> FilterReplicates.refine { settings with Tolerance = None } branching
