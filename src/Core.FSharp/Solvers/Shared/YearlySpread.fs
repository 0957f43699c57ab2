/// How alike the years of a census are, as the number of individuals that the rates of all years are worth in one year.
/// That number has a posterior on a grid, from the Dirichlet-multinomial likelihood of the fates, and from the negative
/// binomial likelihood of the offspring (Gelman et al. 2013, chapter 5).
[<RequireQualifiedAccess>]
module internal PopFun.Core.YearlySpread

open MathNet.Numerics

/// The weights that are tried are the powers of 2 under this one.
[<Literal>]
let private Powers = 10

/// The least variance of offspring, as a share of their mean.
[<Literal>]
let private LeastDispersion = 0.05

/// The posterior of one stage.
[<NoEquality; NoComparison>]
type Posterior = {
    /// The chance of each weight.
    OfFates: float[]
    OfOffspring: float[]
    /// The variance of a parent's offspring within a year, over their mean.
    Dispersion: float
}

/// The prior rises as the root of the weight, so years are alike until the counts say otherwise.
let private chances (logLikelihood: float -> float) : float[] =
    let logs = Vec.init Powers (fun power -> logLikelihood (pown 2.0 power) + 0.5 * log (pown 2.0 power))
    let top = Array.max logs
    Vec.shares (logs |> Array.map (fun each -> exp (each - top)))

/// The logarithm of start (start + 1) ... (start + count - 1).
let private logRising (start: float) (count: float) : float =
    SpecialFunctions.GammaLn(start + count) - SpecialFunctions.GammaLn start

let private ofFates (years: CensusGroup[][]) : float[] =
    let tally (groups: CensusGroup[]) =
        groups
        |> Array.groupBy _.Fate
        |> Array.map (fun (fate, own) -> fate, CensusCounts.size own)
        |> Array.filter (fun (_, count) -> count > 0.0)
    let all, tallies = Array.concat years, Array.map tally years
    let total, pooled = CensusCounts.size all, dict (tally all)
    chances (fun weight ->
        tallies
        |> Array.sumBy (fun year ->
            (year |> Array.sumBy (fun (fate, count) -> logRising (weight * pooled[fate] / total) count))
            - logRising weight (Array.sumBy snd year)))

let private born (groups: CensusGroup[]) : float =
    groups |> Array.sumBy (fun group -> group.Count * Vec.sum group.Offspring)

/// Pearson's estimate, from the years that had offspring.
let private dispersionOf (years: CensusGroup[][]) : float =
    let fertile = years |> Array.filter (fun groups -> born groups > 0.0 && CensusCounts.size groups > 1.0)
    let squares (groups: CensusGroup[]) =
        let mean = born groups / CensusCounts.size groups
        groups |> Array.sumBy (fun group -> group.Count * pown (Vec.sum group.Offspring - mean) 2 / mean)
    Array.sumBy squares fertile
    / max 1.0 (fertile |> Array.sumBy (fun groups -> CensusCounts.size groups - 1.0))

let private ofOffspring (dispersion: float) (years: CensusGroup[][]) : float[] =
    let mean = Array.sumBy born years / Array.sumBy CensusCounts.size years
    let ofYear (weight: float) (groups: CensusGroup[]) =
        let shape, count = weight * mean / dispersion, born groups / dispersion
        logRising shape count + shape * log weight
        - (shape + count) * log (weight + CensusCounts.size groups)
    chances (fun weight -> if mean > 0.0 then Array.sumBy (ofYear weight) years else 0.0)

let ofStage (census: CensusCounts) (stage: int) : Posterior =
    let years = census.Steps |> Array.map (fun step -> step.Stages[stage])
    let parents =
        census.Steps
        |> Array.map (fun step ->
            Array.append step.Stages[stage] step.Untraced[stage]
            |> Array.filter (_.IsCounted >> Array.contains true))
    // Newcomers that were shared among the parents are a Poisson count, whose variance the shares do not show.
    let unseen =
        if census.Steps |> Array.exists (_.Recruits >> Array.exists Option.isSome) then
            1.0
        else
            0.0
    let dispersion = max LeastDispersion (dispersionOf parents + unseen)
    {
        OfFates = ofFates years
        OfOffspring = ofOffspring dispersion parents
        Dispersion = dispersion
    }

/// A weight drawn by its chances.
let draw (random: RandomStream) (posterior: float[]) : float = pown 2.0 (random.Choose(posterior, 1.0))
