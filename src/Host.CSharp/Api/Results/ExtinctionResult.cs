using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>What to work out besides the probability, the rate and the mean time.</summary>
public sealed record ExtinctionRequest
{
    /// <summary>The times after the start at which to give the chance of being alive.</summary>
    public IReadOnlyList<double> Times { get; init; } = [];

    /// <summary>The sizes at which to cut off the master equation; for continuous time with no <c>t</c>.</summary>
    public IReadOnlyList<int> Truncations { get; init; } = [];
}

/// <summary>How a population of individuals fares in the long run.</summary>
public enum Regime
{
    /// <summary>It may escape extinction.</summary>
    Supercritical,
    /// <summary>It dies out, more slowly than any exponential.</summary>
    Critical,
    /// <summary>It dies out, and lingers only through runs of good environments.</summary>
    WeaklySubcritical,
    /// <summary>On the boundary between the weak and the strong regime.</summary>
    IntermediatelySubcritical,
    /// <summary>The chance of being alive decays as the mean does.</summary>
    StronglySubcritical,
    /// <summary>Pulses with crowding that bounds growth.</summary>
    Regulated,
    /// <summary>Neither the theorems nor the computation can tell.</summary>
    Undecided,
}

/// <summary>Whether, how fast and when a population dies out. All of it concerns the stages that the start can reach.</summary>
/// <param name="Probability">Of eventual extinction.</param>
/// <param name="Rate">lim log P(alive at t) / t, when extinction is certain.</param>
/// <param name="Theta">The order of the moment that attains the rate.</param>
/// <param name="Regime">Which of the theory's cases holds.</param>
/// <param name="GrowthRate">r, the almost sure rate.</param>
/// <param name="MeanGrowthRate">The growth rate of the expected population.</param>
/// <param name="MeanTime">The integral of P(alive at t); in discrete time its sum from t = 0.</param>
/// <param name="Survival">At the times that were asked for.</param>
/// <param name="Truncations">At the sizes that were asked for.</param>
/// <param name="QuasiStationary">Pulses: the size of a population that is still alive.</param>
/// <param name="ProbabilityBound">Pulses: the bound on the probability from the first theorem of Nagaev et al. (1999).</param>
/// <param name="Warnings">With the reason for each answer that does not exist.</param>
[JsonConverter(typeof(ResultConverter<ExtinctionResult>))]
public sealed record ExtinctionResult(
    Estimate? Probability, Estimate? Rate, Estimate? Theta, Regime Regime, Estimate GrowthRate, Estimate MeanGrowthRate,
    Estimate? MeanTime, IReadOnlyList<Survival> Survival, IReadOnlyList<Truncation> Truncations,
    QuasiStationary? QuasiStationary, Estimate? ProbabilityBound, IReadOnlyList<Warning> Warnings)
{
    /// <summary>The same results by key, with those that have no property here; null in a record that PopFun did not make.</summary>
    public Answers? Answers { get; internal init; }
}

/// <summary>The chance that anyone is alive.</summary>
/// <param name="Time">After the start.</param>
/// <param name="Probability">Keeps its digits when it is tiny.</param>
public sealed record Survival(double Time, Estimate Probability);

/// <summary>The rate of decay of a truncated master equation.</summary>
/// <param name="Size">The largest number of individuals.</param>
/// <param name="Rate">μ_n.</param>
public sealed record Truncation(int Size, Estimate Rate);

/// <summary>The size just after a pulse, given that anyone is alive.</summary>
/// <param name="Mean">Its mean.</param>
/// <param name="Law">The chances of 0, 1, 2, … individuals.</param>
public sealed record QuasiStationary(Estimate Mean, IReadOnlyList<double> Law);
