using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>What to work out besides the growth rate, R0 and the verdict.</summary>
public sealed record AnalysisRequest
{
    /// <summary>Orders of moments.</summary>
    public IReadOnlyList<double> Moments { get; init; } = [];

    /// <summary>Continuous time: at how many evenly spaced times to give the structure.</summary>
    public int? Phases { get; init; }

    /// <summary>Independent environments: how many times to resample the years.</summary>
    public int? Bootstrap { get; init; }

    /// <summary>Whether to give structures, entropy, the damping ratio and the next-generation matrix.</summary>
    public bool Details { get; init; } = true;
}

/// <summary>Whether the population grows, almost surely.</summary>
public enum Verdict
{
    /// <summary>The growth rate is positive.</summary>
    Grows,
    /// <summary>The growth rate is negative.</summary>
    Declines,
    /// <summary>The growth rate is zero to rounding.</summary>
    Critical,
    /// <summary>The interval of the growth rate holds zero.</summary>
    Undecided,
    /// <summary>What a rare population does in the long run is not what every start does, as with an Allee effect or immunity.</summary>
    DependsOnStart,
}

/// <summary>
/// Whether and how fast a population grows. Rates are per step (in a cycle: per season) or per unit of time.
/// What does not exist or does not apply is null.
/// </summary>
/// <param name="GrowthRate">r, the almost sure rate; for a reducible model, that of its fastest class.</param>
/// <param name="Lambda">exp(r).</param>
/// <param name="R0">The divisor of all births that makes r zero.</param>
/// <param name="Verdict">The sign of r, unless the fate depends on the start.</param>
/// <param name="MeanGrowthRate">The growth rate of the expected population.</param>
/// <param name="MeanR0">R*, the divisor of all births that stops the expected population from growing.</param>
/// <param name="BreakEven">The factor on all births that breaks even, less 1: -0.4 means that 40% must be prevented.</param>
/// <param name="GenerationTime">log R0 / r, or its limit.</param>
/// <param name="Moments">The moments that were asked for.</param>
/// <param name="Bootstrap">Ranges from resampling the years, when asked for.</param>
/// <param name="CycleGrowth">The factor per whole cycle or period.</param>
/// <param name="Structure">The stable population as each environment of a cycle begins.</param>
/// <param name="Profile">The stable population through the period, when asked for.</param>
/// <param name="Ages">The age model: the ages of the entries of <paramref name="Profile"/>.</param>
/// <param name="Entropy">H, per step.</param>
/// <param name="ReproductivePotential">Φ, per step; r = H + Φ.</param>
/// <param name="NextGeneration">The matrix whose spectral radius is R0.</param>
/// <param name="DampingRatio">λ₁ / |λ₂| of one whole cycle.</param>
/// <param name="Equilibrium">The least total at which a crowded population balances.</param>
/// <param name="Warnings">With the reason for each answer that does not exist.</param>
[JsonConverter(typeof(ResultConverter<AnalysisResult>))]
public sealed record AnalysisResult(
    Estimate GrowthRate, Estimate Lambda, Estimate? R0, Verdict Verdict, Estimate MeanGrowthRate, Estimate? MeanR0,
    Estimate? BreakEven, Estimate? GenerationTime, IReadOnlyList<Moment> Moments, BootstrapRanges? Bootstrap,
    Estimate? CycleGrowth, IReadOnlyList<SeasonStructure>? Structure, IReadOnlyList<Phase>? Profile,
    IReadOnlyList<double> Ages, Estimate? Entropy, Estimate? ReproductivePotential, NextGeneration? NextGeneration,
    Estimate? DampingRatio, Equilibrium? Equilibrium, IReadOnlyList<Warning> Warnings)
{
    /// <summary>With sizes or a ceiling: every total at which the population balances, from the least.</summary>
    public IReadOnlyList<Equilibrium>? Equilibria { get; init; }

    /// <summary>With sizes or a ceiling: what becomes of the population from its own start.</summary>
    public Outlook? Outlook { get; init; }

    /// <summary>The same results by key, with those that have no property here; null in a record that PopFun did not make.</summary>
    public Answers? Answers { get; internal init; }
}

/// <summary>The growth rate of E‖p‖^order.</summary>
/// <param name="Order">Any real number.</param>
/// <param name="Rate">Per step or per unit of time.</param>
public sealed record Moment(double Order, Estimate Rate);

/// <summary>95% ranges from resampling the observed years.</summary>
/// <param name="Resamples">How many sets of years were drawn.</param>
/// <param name="GrowthRate">The range of r.</param>
/// <param name="R0">The range of R0, where it exists.</param>
public sealed record BootstrapRanges(int Resamples, Interval GrowthRate, Interval? R0);

/// <summary>The stable population as one environment of a cycle begins.</summary>
/// <param name="Environment">Its name.</param>
/// <param name="Stages">The names of its stages.</param>
/// <param name="Shares">They sum to 1.</param>
/// <param name="ReproductiveValue">With v(t+1) X(t) = λ v(t), scaled once so that v · shares = 1 in the first environment.</param>
public sealed record SeasonStructure(
    string Environment, IReadOnlyList<string> Stages, IReadOnlyList<double> Shares, IReadOnlyList<double> ReproductiveValue);

/// <summary>The stable population at one time of the period.</summary>
/// <param name="Time">The point in the period.</param>
/// <param name="Structure">By stage or by age.</param>
/// <param name="ReproductiveValue">By stage or by age.</param>
public sealed record Phase(double Time, IReadOnlyList<double> Structure, IReadOnlyList<double> ReproductiveValue);

/// <summary>Expected offspring of a newborn.</summary>
/// <param name="States">The seasons and stages in which a newborn can first be counted.</param>
/// <param name="Matrix">Columns are the parent's state, rows the offspring's.</param>
public sealed record NextGeneration(IReadOnlyList<string> States, double[,] Matrix)
{
    /// <summary>Compares the cells too.</summary>
    public bool Equals(NextGeneration? other) => other is not null && States.SequenceEqual(other.States) && Matrix.HasCellsOf(other.Matrix);

    /// <inheritdoc/>
    public override int GetHashCode() => States.Count;
}

/// <summary>Where a crowded population balances, without chance.</summary>
/// <param name="Size">The total; with pulses, just after one.</param>
/// <param name="IsStable">Whether nearby sizes approach it.</param>
public sealed record Equilibrium(Estimate Size, bool IsStable);
