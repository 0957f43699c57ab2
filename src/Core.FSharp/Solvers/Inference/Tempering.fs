/// Draws from a posterior by tempered sequential Monte Carlo (Del Moral, Doucet & Jasra 2006). The power of the likelihood
/// rises from 0 to 1 in steps that each keep half the effective points. After each, Metropolis-Hastings moves part the
/// copies, in turn from Student laws that cover the points and by differential evolution (ter Braak 2006). A point keeps
/// its own estimate of a noisy likelihood, which leaves the posterior exact (Andrieu & Roberts 2009).
[<RequireQualifiedAccess>]
module internal PopFun.Core.Tempering

open System

[<Literal>]
let private MostStages = 200

/// The most moves of each point at a stage, and at the last one.
[<Literal>]
let private MostMoves = 12

[<Literal>]
let private MostLastMoves = 100

let private weightsOf (rise: float) (points: ScoredPoint[]) : float[] =
    points |> Array.map (fun point -> rise * point.LogLikelihood) |> LogWeights.scaled

/// The next power, at which the effective number is half that of the points that are possible.
let private nextPower (power: float) (points: ScoredPoint[]) : float =
    let wanted = 0.5 * float (points |> Array.filter (fun point -> point.LogLikelihood > -infinity)).Length
    let suffices (rise: float) = LogWeights.effective (weightsOf rise points) >= wanted
    let rec halve (low: float) (high: float) =
        let middle = sqrt low * sqrt high
        if high < 1.01 * low then low
        elif suffices middle then halve middle high
        else halve low middle
    if suffices (1.0 - power) then 1.0 else power + halve 1e-300 (1.0 - power)

/// The largest squared correlation of a score between two sets of points. It is 1 where a score has no spread.
let private dependence (before: ScoredPoint[]) (after: ScoredPoint[]) : float =
    let centred (axis: int) (points: ScoredPoint[]) =
        let mean = points |> Array.averageBy _.Scores[axis]
        points |> Array.map (fun point -> point.Scores[axis] - mean)
    let ofAxis (axis: int) =
        let one, other = centred axis before, centred axis after
        let spread = Vec.dot one one * Vec.dot other other
        if spread > 1e-40 then pown (Vec.dot one other) 2 / spread else 1.0
    Vec.init before[0].Scores.Length ofAxis |> Array.max

/// One move of every point, which leaves the prior times a `power` of the likelihood as it is.
let private move
    (settings: Settings)
    (target: ScoredLikelihood)
    (modes: PosteriorMode list)
    (power: float)
    (number: int)
    (points: ScoredPoint[])
    : ScoredPoint[] =
    let height (point: ScoredPoint) = point.LogPrior + power * point.LogLikelihood
    // Each half is moved by what the other half shows, so that no point has a say in its own proposal.
    let moveHalf (half: int) (own: ScoredPoint[]) (others: ScoredPoint[]) =
        let cloud = others |> Array.map _.Scores
        let whole = StudentMixture [| 1.0, StudentLaw.Fit(cloud, Vec.ones cloud.Length) |]
        let cover =
            StudentMixture.Blend [ 0.75, StudentMixture.Cover cloud; 0.15, whole; 0.1, PosteriorModes.mixture modes ]
        let propose (random: RandomStream) (from: float[]) =
            if number % 3 < 2 then
                let drawn = cover.Sample random
                drawn, cover.LogDensity from - cover.LogDensity drawn
            else
                let one, other = cloud[random.Next cloud.Length], cloud[random.Next cloud.Length]
                let scale = 2.38 / sqrt (2.0 * float from.Length) * 0.05 ** pown (random.NextDouble()) 2
                Vec.init from.Length (fun axis -> from[axis] + scale * (one[axis] - other[axis])), 0.0
        Work.map settings own.Length (fun index ->
            let random = RandomStream(settings.Seed, "moves", int64 (2 * number + half) * 4294967296L + int64 index)
            let scores, correction = propose random own[index].Scores
            let tried = target.At (int64 (random.NextBits())) scores
            if -random.Wait 1.0 < height tried - height own[index] + correction then
                tried
            else
                own[index])
    let first, second = Array.splitAt (points.Length / 2) points
    let movedFirst = moveHalf 0 first second
    Array.append movedFirst (moveHalf 1 second movedFirst)

/// So many draws. There must be a mode. The variance of a mean over them is tracked as a multiple of that of independent
/// draws: resampling multiplies it by the unevenness of the weights, and moves shrink its excess by their correlation.
let sample (settings: Settings) (target: ScoredLikelihood) (modes: PosteriorMode list) (count: int) : PosteriorSample =
    let unit = Dense.identity target.Dimensions
    let ofPrior (index: int) =
        let random = RandomStream(settings.Seed, "prior", int64 index)
        target.At (int64 (random.NextBits())) (Correlation.scores unit random)
    let rec stage (number: int) (power: float) (excess: float) (points: ScoredPoint[]) : PosteriorSample =
        let next = if number = MostStages then 1.0 else nextPower power points
        let weights, most = weightsOf (next - power) points, (if next = 1.0 then MostLastMoves else MostMoves)
        let copies =
            LogWeights.resample (RandomStream(settings.Seed, "resampling", int64 number)) count weights
            |> Array.map (Array.get points)
        let grown = min (float count) ((1.0 + excess) * float count / LogWeights.effective weights) - 1.0
        let rec mix (moves: int) (latest: ScoredPoint[]) =
            let left = grown * dependence copies latest
            if moves = most || moves >= 2 && left <= (if next = 1.0 then 0.1 else 0.4) then
                left, latest
            else
                ImportanceSampler.report settings "the posterior, by tempering" next
                mix (moves + 1) (move settings target modes next (3 * MostLastMoves * number + moves) latest)
        match mix 0 copies with
        | left, moved when next < 1.0 -> stage (number + 1) next left moved
        | left, moved ->
            let repeats = moved |> Array.countBy _.Scores |> Array.map (snd >> float)
            {
                Points = moved
                Effective = min (float count / (1.0 + left)) (LogWeights.effective repeats)
            }
    match Work.map settings count ofPrior with
    | points when points |> Array.exists (fun point -> point.LogLikelihood > -infinity) -> stage 0 0.0 0.0 points
    | _ -> { Points = [| modes.Head.Top |]; Effective = 1.0 }
