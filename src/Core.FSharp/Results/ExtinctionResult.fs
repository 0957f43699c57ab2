namespace PopFun.Core

/// How a population of individuals fares in the long run.
[<RequireQualifiedAccess>]
type Regime =
    | Supercritical
    | Critical
    | WeaklySubcritical
    | IntermediatelySubcritical
    | StronglySubcritical
    /// Pulses with crowding that bounds growth.
    | Regulated
    /// Neither the theorems nor the computation can tell.
    | Undecided

/// The chance that anyone is alive at a time after the start.
type Survival = { Time: float; Probability: Estimate }

/// μ_n, the rate of decay of the master equation cut off at `Size` individuals.
type Truncation = { Size: int; Rate: Estimate }

/// The law of the size just after a pulse, given that anyone is alive. `Law` starts at size 0.
type QuasiStationary = { Mean: Estimate; Law: float list }

/// What to work out besides the probability, the rate and the mean time.
type ExtinctionRequest = { Times: float list; Truncations: int list }

/// Whether, how fast and when a population dies out. All of it concerns the stages that the start can reach.
[<StructuredFormatDisplay("{Display}")>]
type ExtinctionResult = {
    Probability: Answer<Estimate>
    /// lim log P(alive at t) / t, when extinction is certain.
    Rate: Answer<Estimate>
    /// The order of the moment that attains the rate.
    Theta: Answer<Estimate>
    Regime: Regime
    GrowthRate: Estimate
    MeanGrowthRate: Estimate
    /// The integral of P(alive at t); in discrete time its sum from t = 0.
    MeanTime: Answer<Estimate>
    Survival: Survival list
    Truncations: Truncation list
    QuasiStationary: Answer<QuasiStationary>
    /// Pulses: the bound on the probability from the first theorem of Nagaev et al. (1999).
    ProbabilityBound: Answer<Estimate>
    Warnings: Warning list
} with

    member private this.Display: string =
        Printed.withWarnings this.Warnings [
            $"Regime = %A{this.Regime}"
            yield! Printed.known "Probability" this.Probability
            yield! Printed.known "ProbabilityBound" this.ProbabilityBound
            yield! Printed.known "Rate" this.Rate
            yield! Printed.known "Theta" this.Theta
            yield! Printed.known "MeanTime" this.MeanTime
            $"GrowthRate = {this.GrowthRate}"
            $"MeanGrowthRate = {this.MeanGrowthRate}"
            for alive in this.Survival do
                $"Survival at {alive.Time} = {alive.Probability}"
            for cut in this.Truncations do
                $"Truncation at {cut.Size} = {cut.Rate}"
        ]

/// The law of the total size at one time, from the master equation cut off at a largest size.
type SizeLaw = {
    Time: float
    /// The chance of each size from 0 to the largest, without ever having passed that.
    Chances: float list
    /// The chance of having passed the largest size. The true chances are higher by at most this, all together.
    Escaped: float
    /// Of the arithmetic, on each chance.
    Error: float
}
