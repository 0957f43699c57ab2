/// The parts of an answer about extinction that every kind of model shares.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ExtinctionSummary

/// The rate of decay of a population that may last for ever.
let noDecay () : Answer<Estimate> =
    Answer.missing "supercritical" "Extinction is not certain, so the chance of being alive has no rate of decay."

/// The other outcome's chance, to the same absolute error.
let complement (chance: Estimate) : Estimate = { chance with Value = 1.0 - chance.Value }

/// What the sign of r alone says, where individuals are independent and the environment is not random.
/// Leaves out the probability where the population grows, and the mean time where it declines.
let outline (growth: Estimate) : ExtinctionResult =
    let regime =
        match Criticality.verdict growth with
        | Verdict.Grows -> Regime.Supercritical
        | Verdict.Declines -> Regime.StronglySubcritical
        | Verdict.Critical -> Regime.Critical
        | Verdict.DependsOnStart
        | Verdict.Undecided -> Regime.Undecided
    let certain = Known(Estimate.exact Method.Structure 1.0)
    let unknown = Answer.missing "undecided" "The growth rate is too uncertain to tell whether extinction is certain."
    let probability, rate, meanTime =
        match regime with
        | Regime.Undecided -> unknown, Inapplicable, Inapplicable
        | Regime.Supercritical -> Inapplicable, noDecay (), Known(Estimate.exact Method.Structure infinity)
        | Regime.Critical -> certain, Known { growth with Value = 0.0 }, Known(Estimate.exact Method.Structure infinity)
        | _ -> certain, Known growth, Inapplicable
    {
        Probability = probability
        Rate = rate
        Theta = if regime.IsStronglySubcritical then certain else Inapplicable
        Regime = regime
        GrowthRate = growth
        MeanGrowthRate = growth
        MeanTime = meanTime
        Survival = []
        Truncations = []
        QuasiStationary = Inapplicable
        ProbabilityBound = Inapplicable
        Warnings = []
    }

/// Parts that are all read from one result, which is worked out when the first is asked for.
let partsOf (result: Lazy<ExtinctionResult>) : ExtinctionParts = {
    Outline = result
    Probability = lazy result.Value.Probability
    Emergence = lazy (Answer.map complement result.Value.Probability)
    Rate = lazy result.Value.Rate
    MeanTime = lazy result.Value.MeanTime
    QuasiStationary = lazy result.Value.QuasiStationary
    Survival = lazy (result.Value.Survival |> List.map _.Probability)
    Problems = lazy []
}

/// Adds the chance of being alive at each of the times.
let withSurvival (times: float list) (chances: Estimate list) (result: ExtinctionResult) : ExtinctionResult = {
    result with
        Survival = List.map2 (fun time chance -> { Time = time; Probability = chance }) times chances
}
