namespace PopFun.Core

open System

/// One path of a population's shares.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SharePath = {
    /// Takes a step, and gives the log of its growth, less any control variate.
    Step: unit -> float
    /// The logs of the shares now, where a stage that is still taking over is to be looked for. Otherwise empty.
    LogShares: unit -> float[]
}

/// A model as its paths, for those that have no finite list of small matrices.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal GrowthWalk = {
    /// Starts paths on which all births are multiplied by a factor.
    Start: float -> RandomStream -> SharePath
    /// The steps after which a cycle or a period comes round.
    Cycle: int
    /// The multiply-adds of a step.
    Cost: float
}

/// r as the mean log growth of independent paths (Heyde & Cohen 1985), and R0 as the root of that on common random numbers.
[<RequireQualifiedAccess>]
module internal SampledGrowth =
    [<Literal>]
    let private Paths = 32

    /// How far the log of the factor on births is searched.
    [<Literal>]
    let private Farthest = 60.0

    /// The most by which some stage has outgrown the total, beyond chance. `gains` holds those of each path.
    let private takeover (gains: float[][]) : float =
        let excess (stage: int) =
            let tally = Tally.ofValues (Vec.init gains.Length (fun path -> gains[path][stage]))
            if Double.IsFinite tally.Mean then tally.Mean - 2.0 * Tally.halfWidth tally else 0.0
        Seq.init gains[0].Length excess |> Seq.fold max 0.0

    /// The mean rate over paths of twice `half` cycles. A drift between the halves shows a start that is not yet
    /// forgotten, and so does a share that is still rising.
    let private sample (settings: Settings) (walk: GrowthWalk) (paths: int, half: int) (birthFactor: float) : Estimate =
        let start = walk.Start birthFactor
        let follow (index: int) =
            let path = start (RandomStream(settings.Seed, "shares", int64 index))
            let mean (cycles: int) =
                let mutable sum = 0.0
                for _ in 1L .. int64 cycles * int64 walk.Cycle do
                    sum <- sum + path.Step()
                sum / (float cycles * float walk.Cycle)
            // Without chance, paths part through where their averages begin.
            let early = mean (min 64 half + half / 4 + index * min 7 (half / 16))
            let first = mean half
            let before = path.LogShares()
            let second = mean half
            let gains =
                Array.map2 (fun now old -> (now - old) / (float half * float walk.Cycle)) (path.LogShares()) before
            (if early = -infinity then early else first), second, gains
        let firsts, seconds, gains = Array.unzip3 (Work.map settings paths follow)
        let rate, drift =
            Tally.ofValues (Array.map2 (fun first second -> 0.5 * (first + second)) firsts seconds),
            Tally.ofValues (Array.map2 (-) firsts seconds)
        if Array.contains -infinity firsts || Array.contains -infinity seconds then
            Estimate.exact Method.Structure -infinity
        else
            let unforgotten = 3.0 * max 0.0 (abs drift.Mean - 0.5 * Tally.halfWidth drift) + takeover gains
            {
                Value = rate.Mean
                Error = Tally.halfWidth rate + unforgotten + 1e-13
                Method = Method.Sampling
                Converged = true
            }

    /// The paths and their half lengths, round by round, each with the work of all so far. Costly steps begin with fewer.
    let private sizes (walk: GrowthWalk) : ((int * int) * float) list = [
        let cost = walk.Cost * float walk.Cycle
        let paths, first = if cost > 2e4 then Paths / 4, 5 else Paths, 7
        for doublings in first..28 -> (paths, 1 <<< doublings), 4.5 * float paths * cost * float (1 <<< doublings)
    ]

    /// r with all births multiplied by a factor.
    let rounds (settings: Settings) (walk: GrowthWalk) (birthFactor: float) : Round<Estimate> seq =
        seq { for size, spent in sizes walk -> { Result = sample settings walk size birthFactor; Spent = spent } }

    /// A better root, from the line through two rates of the same paths on either side of the last one.
    let private closer (rate: float -> Estimate) (last: Estimate) : Estimate =
        let reach = Math.Clamp(last.Error, 1e-4, 0.2)
        let low, high = rate (last.Value - reach), rate (last.Value + reach)
        let slope = (high.Value - low.Value) / (2.0 * reach)
        let shift = -0.5 * (low.Value + high.Value) / slope
        if slope > 0.0 && Double.IsFinite shift then
            {
                high with
                    Value = last.Value + shift
                    Error = max low.Error high.Error / slope + (abs shift + reach) ** 2.0
            }
        else
            last

    /// R0: the divisor of all births at which the population neither grows nor declines. `rate` gives the rounds of r.
    let r0 (settings: Settings) (walk: GrowthWalk) (rate: float -> Round<Estimate> seq) : Answer<Round<Estimate> seq> =
        let rough (logFactor: float) = (Seq.head (rate (exp logFactor))).Result
        let divisor (root: Estimate) = Estimate.exponential { root with Value = -root.Value }
        let finer (last: Round<Estimate>) (size: int * int, spent: float) = {
            Result = closer (exp >> sample settings walk size) last.Result
            Spent = 2.0 * spent
        }
        match Root.ofIncreasing rough 0.0 0.5 Farthest with
        | Error last when last.At > 0.0 -> Known(Work.finished { last.Height with Value = 0.0; Error = exp -Farthest })
        | Error last -> Reproduction.immortal "the population" "R0" last.Height
        // Where some never die, r comes to rest at zero as births vanish.
        | Ok found when not (Criticality.verdict (rough (found.Root.Value - 5.0))).IsDeclines ->
            Reproduction.immortal "the population" "R0" (rough -Farthest)
        | Ok found when found.Root.Method.IsSampled ->
            Known(Seq.scan finer { Result = found.Root; Spent = 0.0 } (sizes walk) |> Work.mapRounds divisor)
        | Ok found -> Known(Work.finished (divisor found.Root))
