/// Λ(θ) from populations of weighted paths. A plain average of ‖p‖^θ would be ruled by paths that it never draws,
/// so paths are drawn with a tilt, weighted by the growth of their reproductive value, and resampled.
[<RequireQualifiedAccess>]
module internal PopFun.Core.WeightedPaths

open System

[<NoEquality; NoComparison>]
type private Particle = { Leg: Leg; Population: float[]; History: Leg list }

/// One path moved on by `stretch`, with the log of its weight.
let private move
    (tilt: Tilt)
    (stretch: float)
    (keepsHistory: bool)
    (random: RandomStream)
    (particle: Particle)
    : Particle * float =
    let paths, population = tilt.Paths, Vec.copy particle.Population
    let worth (leg: Leg) =
        let row = paths.RowOf[leg.Environment]
        tilt.Order * log (Vec.dot paths.Values[row] population) + tilt.Worths[row]
    let mutable leg = particle.Leg
    let mutable history = particle.History
    let mutable weight = -(worth leg)
    let mutable left = stretch
    // The clock has no memory, so a stretch opens with a fresh wait and no tick.
    let mutable isOpening = not paths.IsDiscrete
    while left > 0.0 && not leg.HasLeft do
        let struct (drawn, odds) = tilt.Next random leg population
        let next =
            if isOpening then
                { drawn with Environment = leg.Environment; IsLook = false; CanSwitch = false }
            else
                weight <- weight + odds
                drawn
        leg <- { next with Span = min next.Span left }
        left <- left - next.Span
        isOpening <- false
        if not leg.HasLeft then
            weight <- weight + tilt.Order * paths.Forward leg population + tilt.Drifts[leg.Environment] * leg.Span
            if keepsHistory then
                history <- leg :: history
    let total = if leg.HasLeft then -infinity else weight + worth leg
    { Leg = leg; Population = population; History = history }, (if total > -infinity then total else -infinity)

/// The time between two resamplings, in which weights drift apart by about a half.
let stretch (seed: uint64) (tilt: Tilt) : float =
    let paths, random = tilt.Paths, RandomStream(seed, "stretch", 0L)
    let spreadOver (span: float) =
        let weights =
            Vec.init 64 (fun _ ->
                let leg, population = paths.Begin random
                let settled, _ = move tilt span false random { Leg = leg; Population = population; History = [] }
                if settled.Leg.HasLeft then -infinity else snd (move tilt span false random settled))
        sqrt ((Tally.ofValues weights).Squares / 64.0)
    [ 8.0; 4.0; 2.0; 1.0 ] @ (if paths.IsDiscrete then [] else [ 0.5; 0.25; 0.06; 0.015 ])
    |> List.map (fun legs -> legs * paths.Span)
    |> fun spans -> spans |> List.tryFind (fun span -> spreadOver span < 0.6) |> Option.defaultValue (List.last spans)

/// Runs one population, and returns the log of its mean weight in each stretch and the legs of its paths in order.
/// Both are empty if it dies out or is stopped.
let run
    (tilt: Tilt)
    (stretch: float)
    (size: int)
    (stretches: int)
    (keepsHistory: bool)
    (shouldStop: unit -> bool)
    (random: RandomStream)
    : float[] * Leg list[] =
    let gains = Array.zeroCreate stretches
    let rec step (particles: Particle[]) (index: int) =
        if index = stretches then
            gains, particles |> Array.map _.History
        else
            let moved, logs = particles |> Array.map (move tilt stretch keepsHistory random) |> Array.unzip
            let top = Array.max logs
            if Double.IsFinite top && not (shouldStop ()) then
                let weights = logs |> Array.map (fun entry -> exp (entry - top))
                gains[index] <- top + log (Array.average weights)
                Cumulative.resample weights (1.0 - random.NextDouble()) (fun place source ->
                    particles[place] <- moved[source])
                step particles (index + 1)
            else
                [||], [||]
    step
        (Array.init size (fun _ ->
            let leg, population = tilt.Paths.Begin random in { Leg = leg; Population = population; History = [] }))
        0

/// An environment that paths have hardly entered has an effect that their spread does not show yet. `flows` are the
/// frequencies of entering each one, and `effect` bounds what one visit does. Their variances add.
let private unseenIn (flows: float[]) (effect: float) (time: float) : float =
    let rare = flows |> Array.filter (fun flow -> flow * time < 50.0)
    effect * min (Vec.sum rare) (sqrt (Vec.sum rare / time))

[<Literal>]
let private Populations = 16

/// Better and better estimates of Λ(order), from ever larger populations.
let rounds (settings: Settings) (tilt: Tilt) : Round<Estimate> seq =
    let paths, order = tilt.Paths, tilt.Order
    let mixing, span = BurnIn.measure settings.Seed 1e-5 paths, stretch settings.Seed tilt
    let needed = 20.0 + float (min mixing.Legs 4000) * paths.Span / span
    let stretchCost = float Populations * tilt.Cost * (1.0 + span / paths.Span)
    // Where the burn-in is dear, the first rounds cut it short, so that there is soon an answer to stop at.
    let halvings = int (Math.Clamp(Math.Log2(40.0 * needed * stretchCost / 3e8), 0.0, Math.Log2(needed / 4.0)))
    let attempt (level: int) =
        let burnIn, growth = int (Math.ScaleB(needed, min 0 (level - halvings))), max 0 (level - halvings)
        let size, stretches = 8 <<< min growth 11, 4 * burnIn <<< Math.Clamp(growth - 11, 0, 12)
        let rateOf (index: int) =
            let random = RandomStream(settings.Seed, "moments", int64 (level * Populations + index))
            match
                run tilt span size (burnIn + stretches) false (fun () -> level > 0 && settings.ShouldStop()) random
            with
            | [||], _ -> nan
            | gains, _ -> Array.average gains[burnIn..] / span
        let tally = Tally.ofValues (Work.map settings Populations rateOf)
        // A population's mean weight is unbiased, so its log falls short by half its variance; twice that is allowed.
        let bias = float stretches * span * tally.Squares / (tally.Count - 1.0)
        let memory =
            order * defaultArg mixing.Spread (if level < halvings || mixing.Legs > 4000 then 8.0 else 0.0)
            / (float stretches * span)
        let unseen = unseenIn tilt.Entries (2.0 * order) (float (Populations * size) * float stretches * span)
        let error = Tally.halfWidth tally + bias + memory + unseen + 1e-13
        let work = float size * float (burnIn + stretches) * stretchCost
        {
            Result = {
                Value = tally.Mean
                Error = error
                Method = Method.WeightedPaths
                Converged = mixing.Spread.IsNone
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
