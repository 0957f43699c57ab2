/// Means over paths of individuals in flows, whose large compartments leap. Once any path has leaped, all are drawn again
/// with half the leaps, and the gap between the two means gives the bias.
[<RequireQualifiedAccess>]
module internal PopFun.Core.LeapingRisk

/// The leaps of each span are not doubled past this.
[<Literal>]
let private MostLeaps = 1024

/// The usual leaps do for up to so many individuals.
[<Literal>]
let private UsualPopulation = 1e6

/// A bias past the spread of the paths would put them and their twins all on one side of a threshold, and leave no gap.
/// The spread falls as the square root of the population and the bias as the square of the leaps, so these keep it under.
let private firstLeaps (system: CompartmentSystem) : int =
    let doublings = ceil (0.25 * System.Math.Log2(max 1.0 (Vec.sum system.Start.Population / UsualPopulation)))
    int (min (float MostLeaps) (float EpidemicChain.UsualLeaps * 2.0 ** doublings))

/// The scores of the paths so far, and of their twins.
[<NoEquality; NoComparison>]
type private Drawn = { Leaps: int; Scores: Tally; Twins: Tally }

/// `trials` gives the paths of the `plan` with so many leaps in each span. Where the bias would keep a tolerance out of
/// reach, the paths begin again with shorter leaps.
let mean
    (settings: Settings)
    (name: string)
    (wanted: int option)
    (summary: Risk.Summary)
    (plan: ChainPlan)
    (trials: int -> Risk.Trials)
    : Estimate =
    let fresh (leaps: int) = { Leaps = leaps; Scores = Tally.empty; Twins = Tally.empty }
    let rec extend (earlier: Drawn) (paths: int) : Drawn * Estimate =
        let scores = Risk.extended settings (trials earlier.Leaps) earlier.Scores paths
        let found = summary.OfTally scores
        if not plan.HasLeaped then
            { earlier with Scores = scores; Twins = scores }, found
        else
            let twins = Risk.extended settings (trials (earlier.Leaps / 2)) earlier.Twins paths
            let bias = EpidemicChain.Bias(scores.Mean, twins.Mean)
            let isCoarse (tolerance: float) = bias > max found.Error (0.5 * tolerance)
            if earlier.Leaps < MostLeaps && Option.exists isCoarse settings.Tolerance then
                extend (fresh (2 * earlier.Leaps)) paths
            else
                { earlier with Scores = scores; Twins = twins },
                { found with Error = found.Error + bias; Method = Method.TauLeaping }
    let first = firstLeaps plan.System
    Risk.refine settings name (wanted, (trials first).Cost) summary.Aim extend (fresh first)
