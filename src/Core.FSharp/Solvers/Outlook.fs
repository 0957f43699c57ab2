/// The parts of an answer about extinction that every kind of model shares.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Outlook

/// The rate of decay of a population that may last for ever.
let noDecay () : Answer<Estimate> =
    Answer.missing "supercritical" "Extinction is not certain, so the chance of being alive has no rate of decay."

/// What the sign of r alone says, where individuals are independent and the environment is not random.
/// Leaves out the probability where the population grows, and the mean time where it declines.
let outline (growth: Estimate) : ExtinctionResult =
    let regime =
        if abs growth.Value <= growth.Error then
            (if growth.Converged then Regime.Critical else Regime.Undecided)
        elif growth.Value > 0.0 then
            Regime.Supercritical
        else
            Regime.StronglySubcritical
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

/// Adds the chance of being alive at each of the times.
let withSurvival (times: float list) (chances: Estimate list) (result: ExtinctionResult) : ExtinctionResult = {
    result with
        Survival = List.map2 (fun time chance -> { Time = time; Probability = chance }) times chances
}

/// Holds the answers to the tolerance, and warns of each one that is missing or falls short.
let conclude (settings: Settings) (result: ExtinctionResult) : ExtinctionResult =
    let judge = Work.judge settings
    let probability, rate = Answer.map judge result.Probability, Answer.map judge result.Rate
    let survival = result.Survival |> List.map (fun point -> { point with Probability = judge point.Probability })
    let answers = [
        "The probability of extinction", probability
        "The rate of decay", rate
        "The mean time", result.MeanTime
        "The quasi-stationary mean", result.QuasiStationary |> Answer.map _.Mean
        for point in survival do
            "The chance of being alive at " + Show.number point.Time, Known point.Probability
        for cut in result.Truncations do
            "The rate of the truncation at " + string<int> cut.Size, Known cut.Rate
    ]
    let warnings (name: string, answer: Answer<Estimate>) =
        match answer with
        | Known estimate -> Work.shortfalls [ name, estimate ]
        | _ -> Answer.warnings answer
    {
        result with
            Probability = probability
            Rate = rate
            Survival = survival
            Warnings = result.Warnings @ List.collect warnings answers
    }
