/// The moment Lyapunov exponent Λ(θ) by sequential Monte Carlo with resampling (Del Moral 2004; Vanneste 2010). A plain
/// average of ‖p‖^θ is dominated by paths that it never draws, so particles are drawn from a tilted chain, weighted by
/// the growth of their reproductive value, and resampled.
[<RequireQualifiedAccess>]
module internal PopFun.Core.WeightedPaths

open System

[<NoEquality; NoComparison>]
type private Particle = { Last: PathStep; Population: float[]; History: PathStep list }

/// One particle advanced by `interval`, with the log of its incremental weight.
let private move
    (tilt: Tilt)
    (interval: float)
    (keepsHistory: bool)
    (random: RandomStream)
    (particle: Particle)
    : Particle * float =
    let paths, population = tilt.Paths, Vec.copy particle.Population
    let logImportance (step: PathStep) =
        let row = paths.RowOf[step.Environment]
        tilt.Order * log (Vec.dot paths.Walk.Values[row] population) + tilt.LogRowFactors[row]
    let mutable step = particle.Last
    let mutable history = particle.History
    let mutable weight = -(logImportance step)
    let mutable left = interval
    // The Poisson process is memoryless, so an interval opens with a fresh waiting time and no event.
    let mutable isOpening = not paths.Walk.IsDiscrete
    while left > 0.0 && not step.IsKilled do
        let struct (drawn, ratio) = tilt.Next random step population
        let next =
            if isOpening then
                { drawn with Environment = step.Environment; IsSampled = false; CanSwitch = false }
            else
                weight <- weight + ratio
                drawn
        step <- { next with Span = min next.Span left }
        left <- left - next.Span
        isOpening <- false
        if not step.IsKilled then
            weight <-
                weight
                + tilt.Order * paths.Forward(step, population)
                + tilt.LogRatioRates[step.Environment] * step.Span
            if keepsHistory then
                history <- step :: history
    let total = if step.IsKilled then -infinity else weight + logImportance step
    { Last = step; Population = population; History = history }, (if total > -infinity then total else -infinity)

/// The time between two resamplings, over which the log weights gain a standard deviation of about a half.
let interval (seed: uint64) (tilt: Tilt) : float =
    let paths, random = tilt.Paths, RandomStream(seed, "stretch", 0L)
    let deviationOver (span: float) =
        let weights =
            Vec.init 64 (fun _ ->
                let step, population = paths.Begin random
                let settled, _ = move tilt span false random { Last = step; Population = population; History = [] }
                if settled.Last.IsKilled then -infinity else snd (move tilt span false random settled))
        sqrt ((Tally.ofValues weights).Squares / 64.0)
    [ 8.0; 4.0; 2.0; 1.0 ] @ (if paths.Walk.IsDiscrete then [] else [ 0.5; 0.25; 0.06; 0.015 ])
    |> List.map (fun steps -> steps * paths.Span)
    |> fun spans ->
        spans
        |> List.tryFind (fun span -> deviationOver span < 0.6)
        |> Option.defaultValue (List.last spans)

/// Runs one set of particles. It returns the log of their mean weight in each interval, and each one's steps, latest
/// first. Both are empty if all particles die or the run is stopped.
let run
    (tilt: Tilt)
    (interval: float)
    (size: int)
    (intervals: int)
    (keepsHistory: bool)
    (shouldStop: unit -> bool)
    (random: RandomStream)
    : float[] * PathStep list[] =
    let gains = Array.zeroCreate intervals
    let rec advance (particles: Particle[]) (index: int) =
        if index = intervals then
            gains, particles |> Array.map _.History
        else
            let moved, logs = particles |> Array.map (move tilt interval keepsHistory random) |> Array.unzip
            let top = Array.max logs
            if Double.IsFinite top && not (shouldStop ()) then
                let weights = logs |> Array.map (fun entry -> exp (entry - top))
                gains[index] <- top + log (Array.average weights)
                Cumulative.resample weights (1.0 - random.NextDouble()) (fun place source ->
                    particles[place] <- moved[source])
                advance particles (index + 1)
            else
                [||], [||]
    advance
        (Array.init size (fun _ ->
            let step, population = tilt.Paths.Begin random in { Last = step; Population = population; History = [] }))
        0

/// The error from environments that were entered too seldom for the sample variance to show them. `flows` are the
/// frequencies of entering each one, and `effect` bounds the effect of one entry. Their variances add.
let private unsampledError (flows: float[]) (effect: float) (time: float) : float =
    let rare = flows |> Array.filter (fun flow -> flow * time < 50.0)
    effect * min (Vec.sum rare) (sqrt (Vec.sum rare / time))

[<Literal>]
let private Populations = 16

/// Successively better estimates of Λ(order), from independent replicates with ever more particles.
let rounds (settings: Settings) (tilt: Tilt) : Round<Estimate> seq =
    let paths, order = tilt.Paths, tilt.Order
    let (mixingSteps, bracket), span = paths.BurnIn(settings.Seed, 1e-5), interval settings.Seed tilt
    let needed = 20.0 + float (min mixingSteps 4000) * paths.Span / span
    let intervalCost = float Populations * tilt.Cost * (1.0 + span / paths.Span)
    // Where the burn-in is costly, the first rounds shorten it, so that an early stop still has an answer.
    let halvings = int (Math.Clamp(Math.Log2(40.0 * needed * intervalCost / 3e8), 0.0, Math.Log2(needed / 4.0)))
    let attempt (level: int) =
        let burnIn, growth = int (Math.ScaleB(needed, min 0 (level - halvings))), max 0 (level - halvings)
        let size, intervals = 8 <<< min growth 11, 4 * burnIn <<< Math.Clamp(growth - 11, 0, 12)
        let rateOf (index: int) =
            let random = RandomStream(settings.Seed, "moments", int64 (level * Populations + index))
            match
                run tilt span size (burnIn + intervals) false (fun () -> level > 0 && settings.ShouldStop()) random
            with
            | [||], _ -> nan
            | gains, _ -> Array.average gains[burnIn..] / span
        let tally = Tally.ofValues (Work.map settings Populations rateOf)
        // The mean weight is unbiased, so its log is low by half its variance. Twice that is added to the error.
        let bias = float intervals * span * tally.Squares / (tally.Count - 1.0)
        let initialBias =
            order
            * defaultArg bracket (if level < halvings || mixingSteps > 4000 then MixingTime.AssumedBracket else 0.0)
            / (float intervals * span)
        let unsampled = unsampledError tilt.Entries (2.0 * order) (float (Populations * size) * float intervals * span)
        let error = Tally.halfWidth tally + bias + initialBias + unsampled + 1e-13
        let work = float size * float (burnIn + intervals) * intervalCost
        {
            Result = {
                Value = tally.Mean
                Error = error
                Method = Method.WeightedPaths
                Converged = bracket.IsNone
            }
            Spent = 4.0 * work
        }
    let unknown = {
        Result = { Value = 0.0; Error = infinity; Method = Method.WeightedPaths; Converged = false }
        Spent = 0.0
    }
    Seq.initInfinite attempt
    |> Seq.scan
        (fun best round -> if Double.IsNaN round.Result.Value then { best with Spent = round.Spent } else round)
        unknown
    |> Seq.tail
