/// Monte Carlo means over paths: the chance of quasi-extinction (Ginzburg et al. 1982), the chance of a decline by some
/// share (IUCN 2012, criterion A), and the expected minimum size (McCarthy & Thompson 2001).
/// Path number n has the same random numbers in every model, and in `simulate`.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Risk

/// What is read from the counted total of one path.
[<RequireQualifiedAccess>]
type Measure =
    /// 1 if it is ever under this size from the time `After` on, and else 0.
    | Falls of below: float
    /// 1 if it ends at least this share under its start, and else 0.
    | Declines of share: float
    /// Its least value from the time `After` on.
    | Least
    /// The number of groups that end with this size or more.
    | Occupies of size: float

/// The paths of one model, as far as a measure needs them.
[<NoEquality; NoComparison>]
type Trials = {
    /// The measure of the path that has these random numbers.
    Score: RandomStream -> float
    /// About the multiply-adds of one path.
    Cost: float
}

[<Literal>]
let private Block = 256

/// The paths of a first round.
[<Literal>]
let FirstPaths = 2048

/// Without a tolerance, sampling ends at this error, or at this share of a small risk.
[<Literal>]
let private Aim = 0.005

[<Literal>]
let private RelativeAim = 0.05

[<Literal>]
let private MostPaths = 1_000_000_000

/// Whether a total is at least a share under its start. One that lies on the line, but for rounding, is.
let hasDeclined (share: float) (start: float) (total: float) : bool =
    total <= (1.0 - share + 1e-12 * (1.0 - share)) * start

/// Paths that are each followed only until their measure is known.
let trials
    (measure: Measure)
    (request: SimulationRequest)
    (counted: CountedStages)
    (stepCost: float)
    (create: RandomStream -> Path)
    : Trials =
    let times = ReportTimes request
    let first = times.IndexOf request.After
    let settledUnder =
        match measure with
        | Measure.Falls below -> below
        | Measure.Declines _
        | Measure.Occupies _ -> -infinity
        | Measure.Least -> System.Double.Epsilon
    let score (random: RandomStream) =
        let path = create random
        let total (time: int) =
            Path.Unscale(path.Total(counted.Counted time), path.Exponent)
        let start = total 0
        let mutable time = 0
        path.Lowest <- start
        while time < times.Last && not (time >= first && path.Lowest < settledUnder) do
            path.Advance(times.At time, times.At(time + 1))
            time <- time + 1
            path.Lowest <- if time > first then min path.Lowest (total time) else total time
            if time % 16 = 1 then
                Stop.spend (16.0 * stepCost)
        match measure with
        | Measure.Falls below -> if path.Lowest < below then 1.0 else 0.0
        | Measure.Declines share -> if hasDeclined share start (total time) then 1.0 else 0.0
        | Measure.Least -> path.Lowest
        | Measure.Occupies size ->
            counted.Groups.Value.States time
            |> Array.sumBy (fun states ->
                if GroupTally.isOccupied size (Path.Unscale(path.Total states, path.Exponent)) then
                    1.0
                else
                    0.0)
    { Score = score; Cost = 100.0 + stepCost * float times.Last }

let ofShare (paths: int) (share: float) : Estimate = {
    Value = share
    Error = Ensemble.shareError paths share
    Method = Method.Sampling
    Converged = true
}

/// Draws more and more paths. `extend` goes on from a result to one of that many paths. It ends at the number
/// that is `wanted`, or else at the tolerance, or else at the `aim` for the estimate or the budget.
let refine
    (settings: Settings)
    (name: string)
    (wanted: int option, cost: float)
    (aim: Estimate -> float)
    (extend: 'T -> int -> 'T * Estimate)
    (start: 'T)
    : Estimate =
    let rec next (paths: int) (state: 'T, found: Estimate) =
        let target = defaultArg settings.Tolerance (aim found)
        let affordable = if settings.Tolerance.IsSome then float MostPaths else Work.Budget / cost
        let more =
            match wanted with
            | Some count -> min (float count) (2.0 * float paths)
            | None when found.Error <= target || 1.25 * float paths > affordable -> 0.0
            | None -> min affordable (float paths * System.Math.Clamp(1.05 * (found.Error / target) ** 2.0, 1.1, 2.0))
        if int more <= paths then
            found
        else
            settings.Report { Quantity = name; Estimate = found }
            match
                (if settings.ShouldStop() then
                     None
                 else
                     Stop.attempt settings (fun () -> extend state (int more)))
            with
            | Some further -> next (int more) further
            | None -> { found with Converged = false }
    let first = min (defaultArg wanted MostPaths) (if cost > 1e5 then Block else FirstPaths)
    next first (extend start first)

/// The error to work towards for a risk.
let aim (found: Estimate) : float = min Aim (RelativeAim * found.Value)

/// Adds to a tally the scores of further paths, up to this number.
let private tallied (settings: Settings) (cost: float) (score: int64 -> float) (earlier: Tally) (paths: int) : Tally =
    // Costly paths come in small blocks, so that even a first round is shared among the threads.
    let first, size = int earlier.Count, (if cost > 1e5 then Block / 32 else Block)
    let block (index: int) =
        let from = first + index * size
        Tally.ofValues (Vec.init (min size (paths - from)) (fun offset -> score (int64 (from + offset))))
    Work.map settings ((paths - first + size - 1) / size) block |> Array.fold Tally.merge earlier

let private scoreOf (settings: Settings) (model: Trials) (index: int64) : float =
    model.Score(RandomStream(settings.Seed, "paths", index))

/// A tally of a model's first paths, with further ones up to this number.
let extended (settings: Settings) (model: Trials) (earlier: Tally) (paths: int) : Tally =
    tallied settings model.Cost (scoreOf settings model) earlier paths

/// How a tally of scores becomes an estimate, and the error to work towards.
[<NoEquality; NoComparison>]
type Summary = { OfTally: Tally -> Estimate; Aim: Estimate -> float }

/// The chance of an event.
let ofEvents: Summary = {
    OfTally = fun tally -> ofShare (int tally.Count) (round (tally.Mean * tally.Count) / tally.Count)
    Aim = aim
}

/// The mean of a size. By the rule of three, up to 3/n of all paths may be of a kind that none of n met; those are
/// taken to lie as far from the mean as 0 or a `typical` size does.
let ofSizes (typical: float) : Summary =
    let ofTally (tally: Tally) =
        let unseen = 3.0 / tally.Count * max tally.Mean (typical - tally.Mean)
        {
            ofShare (int tally.Count) 0.0 with
                Value = tally.Mean
                Error = Tally.halfWidth tally + unseen
        }
    { OfTally = ofTally; Aim = fun found -> Aim * max found.Value (0.1 * typical) }

/// The mean score, which progress reports under `name`.
let mean (settings: Settings) (name: string) (wanted: int option) (summary: Summary) (model: Trials) : Estimate =
    let extend (earlier: Tally) (paths: int) =
        let tally = extended settings model earlier paths
        tally, summary.OfTally tally
    refine settings name (wanted, model.Cost) summary.Aim extend Tally.empty

/// The derivative of a mean score along a line of models, which `at` gives at multiples of a parameter's
/// size. Each path is followed in four models, so that only those whose score changes add noise (Glasserman 2004, section
/// 7.1). The step is the longest over which the mean changes by less than `room`, and `unit` is a large change in one score.
/// None where the models do not exist on both sides.
let private slopeOf
    (settings: Settings)
    (wanted: int option)
    (room: float, unit: float)
    (at: float -> Trials option)
    : Estimate option =
    let across (step: float) =
        Option.map2
            (fun above below index -> scoreOf settings above index - scoreOf settings below index)
            (at step)
            (at -step)
    let cost = at 0.0 |> Option.fold (fun _ own -> own.Cost) 0.0
    let isShort (step: float) =
        across step
        |> Option.exists (fun change ->
            let pilot = tallied settings cost change Tally.empty (FirstPaths / 2)
            abs pilot.Mean <= room + 0.5 * Tally.halfWidth pilot + 2.0 * unit / pilot.Count)
    let differences (step: float) (wide: int64 -> float) (narrow: int64 -> float) =
        let extend (extrapolated: Tally, far: Tally) (paths: int) =
            // Each path's wide change is kept for the second tally, which shows the bias.
            let first = int64 far.Count
            let kept = Array.zeroCreate<float32>(paths - int first)
            let score (index: int64) =
                let change = wide index
                kept[int (index - first)] <- float32 change
                (4.0 * narrow index - 0.5 * change) / (3.0 * step)
            let best = tallied settings cost score extrapolated paths
            let coarse = tallied settings 0.0 (fun index -> float kept[int (index - first)] / (2.0 * step)) far paths
            let unseen = 3.0 * unit / (float paths * step)
            (best, coarse),
            {
                ofShare paths 0.0 with
                    Value = best.Mean
                    Error = Tally.halfWidth best + unseen + 0.125 * abs (best.Mean - coarse.Mean)
            }
        refine
            settings
            "sensitivities"
            (wanted, 4.0 * cost)
            (fun found -> max (2.0 * RelativeAim * abs found.Value) (0.02 * room))
            extend
            (Tally.empty, Tally.empty)
    seq { for halvings in 0..11 -> 0.16 / float (1 <<< halvings) }
    |> Seq.tryFind isShort
    |> Option.bind (fun step -> Option.map2 (differences step) (across step) (across (0.5 * step)))

/// The derivative of a `chance`. A small one changes about exponentially, which the extrapolation follows over a factor of 4
/// to either side.
let slope (settings: Settings) (wanted: int option) (chance: float) (at: float -> Trials option) : Estimate option =
    slopeOf settings wanted (min 0.5 (4.0 * min chance (1.0 - chance)), 1.0) at

/// The derivative of a mean `size`.
let slopeOfSize (settings: Settings) (wanted: int option) (size: float) (at: float -> Trials option) : Estimate option =
    slopeOf settings wanted (0.5 * size, size) at
