/// The chance of quasi-extinction (Ginzburg et al. 1982), as the share of paths that fall under a threshold.
/// Path number n has the same random numbers in every model, and in `simulate`.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Risk

/// The paths of one model, as far as the threshold goes.
[<NoEquality; NoComparison>]
type Trials = {
    /// Whether the path that has these random numbers falls under.
    Falls: RandomStream -> bool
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

/// Paths that are each followed only until it falls.
let trials
    (request: SimulationRequest)
    (counted: CountedStages)
    (stepCost: float)
    (create: RandomStream -> Path)
    : Trials =
    let below, times = defaultArg request.Below 0.0, ReportTimes request
    let falls (random: RandomStream) =
        let path = create random
        let isUnder (time: int) =
            min path.Lowest (Path.Unscale(path.Total(counted.Counted time), path.Exponent)) < below
        let mutable time = 0
        while time < times.Last && not (isUnder time) do
            path.Advance(times.At time, times.At(time + 1))
            time <- time + 1
            if time % 16 = 1 then
                Stop.spend (16.0 * stepCost)
        isUnder time
    { Falls = falls; Cost = 100.0 + stepCost * float times.Last }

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
let private tallied (settings: Settings) (score: int64 -> float) (earlier: Tally) (paths: int) : Tally =
    let first = int earlier.Count
    let block (index: int) =
        let from = first + index * Block
        Tally.ofValues (Vec.init (min Block (paths - from)) (fun offset -> score (int64 (from + offset))))
    Work.map settings ((paths - first + Block - 1) / Block) block |> Array.fold Tally.merge earlier

let private fell (settings: Settings) (model: Trials) (index: int64) : float =
    if model.Falls(RandomStream(settings.Seed, "paths", index)) then 1.0 else 0.0

let estimate (settings: Settings) (wanted: int option) (model: Trials) : Estimate =
    let extend (earlier: Tally) (paths: int) =
        let tally = tallied settings (fell settings model) earlier paths
        tally, ofShare paths (round (tally.Mean * tally.Count) / tally.Count)
    refine settings "risk" (wanted, model.Cost) aim extend Tally.empty

/// The derivative of a `risk` along a line of models, which `at` gives at multiples of a parameter's size. Each path is
/// followed in four models, so that only those whose fate changes add noise (Glasserman 2004, section 7.1). The step is
/// the longest over which the risk changes by less than itself. None where the models do not exist on both sides.
let slope (settings: Settings) (wanted: int option) (risk: float) (at: float -> Trials option) : Estimate option =
    let across (step: float) =
        Option.map2
            (fun above below index -> fell settings above index - fell settings below index)
            (at step)
            (at -step)
    let isShort (step: float) =
        across step
        |> Option.exists (fun change ->
            abs (tallied settings change Tally.empty FirstPaths).Mean
            <= min risk (1.0 - risk) + 2.0 / float FirstPaths)
    let differences (step: float) (wide: int64 -> float) (narrow: int64 -> float) (cost: float) =
        let extend (extrapolated: Tally, far: Tally) (paths: int) =
            // Each path's wide change is kept for the second tally, which shows the bias.
            let first = int64 far.Count
            let kept = Array.zeroCreate<float32>(paths - int first)
            let score (index: int64) =
                let change = wide index
                kept[int (index - first)] <- float32 change
                (4.0 * narrow index - 0.5 * change) / (3.0 * step)
            let best = tallied settings score extrapolated paths
            let coarse = tallied settings (fun index -> float kept[int (index - first)] / (2.0 * step)) far paths
            let unseen = 3.0 / (float paths * step)
            (best, coarse),
            {
                ofShare paths best.Mean with
                    Error = Tally.halfWidth best + unseen + 0.125 * abs (best.Mean - coarse.Mean)
            }
        refine
            settings
            "sensitivities"
            (wanted, 4.0 * cost)
            (fun found -> 2.0 * RelativeAim * abs found.Value)
            extend
            (Tally.empty, Tally.empty)
    seq { for halvings in 0..11 -> 0.16 / float (1 <<< halvings) }
    |> Seq.tryFind isShort
    |> Option.bind (fun step ->
        Option.map3 (differences step) (across step) (across (0.5 * step)) (at step |> Option.map _.Cost))
