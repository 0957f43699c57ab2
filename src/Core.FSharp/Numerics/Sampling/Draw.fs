/// Exact draws of counts. Counts are floats, and a draw costs about the same whatever their size:
/// MathNet's binomial sampler takes a step for each trial, and its Poisson sampler stops at 2^31.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Draw

/// Up to this mean, inversion is the quickest way.
[<Literal>]
let private SmallMean = 30.0

let gamma (random: RandomStream) (shape: float) : float =
    MathNet.Numerics.Distributions.Gamma.Sample(random.AsRandom, shape, 1.0)

/// Walks up a law from its chance of 0, given the ratio of each chance to the one before.
let inline private invert (random: RandomStream) (ofZero: float) ([<InlineIfLambda>] ratio: float -> float) : float =
    let mutable chance = ofZero
    let mutable left = random.NextDouble() - chance
    let mutable count = 0.0
    while left >= 0.0 && chance > 0.0 do
        chance <- chance * ratio count
        left <- left - chance
        if chance > 0.0 then
            count <- count + 1.0
    count

/// A large draw is split at the order statistic next to its mean, which has a beta law (Devroye 1986).
let rec binomial (random: RandomStream) (trials: float) (chance: float) : float =
    if trials <= 0.0 || chance <= 0.0 then
        0.0
    elif chance >= 1.0 then
        trials
    elif chance > 0.5 then
        trials - binomial random trials (1.0 - chance)
    elif trials * chance <= SmallMean then
        let odds = chance / (1.0 - chance)
        invert random (exp (trials * Precise.log1p -chance)) (fun count -> odds * (trials - count) / (count + 1.0))
    else
        let rank = floor (trials * chance)
        let lower = gamma random rank
        let split = lower / (lower + gamma random (trials + 1.0 - rank))
        if split <= chance then
            rank + binomial random (trials - rank) ((chance - split) / (1.0 - split))
        else
            binomial random (rank - 1.0) (chance / split)

let rec poisson (random: RandomStream) (mean: float) : float =
    if mean <= 0.0 then
        0.0
    elif mean <= SmallMean then
        invert random (exp -mean) (fun count -> mean / (count + 1.0))
    elif mean > 1e30 then
        mean // The deviation is under the spacing of doubles.
    else
        let rank = floor mean
        let arrival = gamma random rank
        if arrival < mean then
            rank + poisson random (mean - arrival)
        else
            binomial random (rank - 1.0) (mean / arrival)

/// Shares `trials` among outcomes, and returns how many fall on none of them.
let inline multinomial
    (random: RandomStream)
    (trials: float)
    (chances: float[])
    ([<InlineIfLambda>] take: int -> float -> unit)
    : float =
    let mutable left = trials
    let mutable mass = 1.0
    let mutable outcome = 0
    while left > 0.0 && outcome < chances.Length do
        let chance = chances[outcome]
        if chance > 0.0 then
            let count = if chance >= mass - 1e-15 then left else binomial random left (chance / mass)
            if count > 0.0 then
                take outcome count
            left <- left - count
            mass <- mass - chance
        outcome <- outcome + 1
    left
