namespace PopFun.Core

/// Whether the population grows, almost surely.
[<RequireQualifiedAccess>]
type Verdict =
    | Grows
    | Declines
    /// The growth rate is zero to rounding.
    | Critical
    /// The interval of the growth rate holds zero.
    | Undecided
    /// What a rare population does in the long run is not what every start does, as with an Allee effect or immunity.
    | DependsOnStart

/// The growth rate of E‖p‖^order.
type Moment = { Order: float; Rate: Estimate }

/// 95% ranges from resampling the observed years.
type BootstrapRanges = { Resamples: int; GrowthRate: float * float; R0: (float * float) option }

/// The stable population as one environment of a cycle begins.
type SeasonStructure = {
    Environment: string
    Stages: string list
    /// They sum to 1.
    Shares: float list
    /// With v(t+1) X(t) = λ v(t), scaled once so that v · shares = 1 in the first environment.
    ReproductiveValue: float list
}

/// The stable population at one time of the period, by stage or by age.
type Phase = { Time: float; Structure: float list; ReproductiveValue: float list }

/// Expected offspring (rows) of a newborn (columns), by the season and stage in which each is first counted.
[<NoComparison>]
type NextGeneration = { States: string list; Matrix: Matrix }

/// A total at which a crowded population balances without chance; with pulses, just after one.
type Equilibrium = { Size: Estimate; IsStable: bool }

/// What to work out besides the growth rate, R0 and the verdict.
type AnalysisRequest = {
    /// Orders of moments.
    Moments: float list
    /// Continuous time: at how many evenly spaced times to give the structure.
    Phases: int option
    /// Independent environments: how many times to resample the years.
    Bootstrap: int option
    /// Whether to give structures, entropy, the damping ratio and the next-generation matrix.
    Details: bool
}

/// Whether and how fast a population grows. Rates are per step (in a cycle: per season) or per unit of time.
[<NoComparison; StructuredFormatDisplay("{Display}")>]
type AnalysisResult = {
    /// r, the almost sure rate; for a reducible model, that of its fastest class.
    GrowthRate: Estimate
    /// exp(r).
    Lambda: Estimate
    /// The divisor of all births that makes r zero.
    R0: Answer<Estimate>
    Verdict: Verdict
    /// The growth rate of the expected population.
    MeanGrowthRate: Estimate
    /// R*, the divisor of all births that stops the expected population from growing.
    MeanR0: Answer<Estimate>
    /// The factor on all births that breaks even, less 1: -0.4 means that 40% must be prevented.
    BreakEven: Answer<Estimate>
    /// log R0 / r, or its limit.
    GenerationTime: Answer<Estimate>
    Moments: Moment list
    Bootstrap: Answer<BootstrapRanges>
    /// The factor per whole cycle or period.
    CycleGrowth: Answer<Estimate>
    Structure: Answer<SeasonStructure list>
    Profile: Answer<Phase list>
    /// The age model: the ages of the entries of `Profile`.
    Ages: float list
    Entropy: Answer<Estimate>
    ReproductivePotential: Answer<Estimate>
    NextGeneration: Answer<NextGeneration>
    DampingRatio: Answer<Estimate>
    /// The least one.
    Equilibrium: Answer<Equilibrium>
    /// With `sizes` or a ceiling: all of them, from the least.
    Equilibria: Answer<Equilibrium list>
    /// With `sizes` or a ceiling: what becomes of the population from its own start.
    Outlook: Answer<Outlook>
    /// With the reason for each answer that is missing.
    Warnings: Warning list
} with

    member private this.Display: string =
        Printed.withWarnings this.Warnings [
            $"Verdict = %A{this.Verdict}"
            yield! Printed.known "LongRunSize" (this.Outlook |> Answer.bind _.Size)
            $"GrowthRate = {this.GrowthRate}"
            $"Lambda = {this.Lambda}"
            yield! Printed.known "R0" this.R0
            $"MeanGrowthRate = {this.MeanGrowthRate}"
            yield! Printed.known "MeanR0" this.MeanR0
            yield! Printed.known "BreakEven" this.BreakEven
            yield! Printed.known "GenerationTime" this.GenerationTime
            yield! Printed.known "CycleGrowth" this.CycleGrowth
            yield! Printed.known "Entropy" this.Entropy
            yield! Printed.known "ReproductivePotential" this.ReproductivePotential
            yield! Printed.known "DampingRatio" this.DampingRatio
            for moment in this.Moments do
                $"Moment {moment.Order} = {moment.Rate}"
        ]
