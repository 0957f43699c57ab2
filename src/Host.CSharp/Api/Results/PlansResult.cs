using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>How much one plan's key exceeds another's, within each draw.</summary>
/// <param name="Mean">Null where some draws are infinite.</param>
/// <param name="Median">Half the draws are under it.</param>
/// <param name="Low">The low end of the 95% range.</param>
/// <param name="High">The high end of the 95% range.</param>
/// <param name="ChanceOfHigher">The share of the draws in which the difference is positive.</param>
/// <param name="ChanceOfLower">The share in which it is negative.</param>
/// <param name="Error">The errors of computing the two keys in one draw, on average and together.</param>
public sealed record PairedDifference(double? Mean, double Median, double Low, double High, double ChanceOfHigher, double ChanceOfLower, double Error)
{
    internal static PairedDifference? Of(Core.PairedDifference? gap) =>
        gap is null ? null : new(gap.Mean?.Value, gap.Median, gap.Low, gap.High, gap.ChanceOfHigher, gap.ChanceOfLower, gap.Error);
}

/// <summary>What one plan gives over the draws.</summary>
/// <param name="Name">As the model's <c>plans</c> name it.</param>
/// <param name="Ranges">The range of each key, and the chance of decline.</param>
/// <param name="ChanceOfBest">The share of the draws in which no plan is better. Plans that tie in a draw share it.</param>
/// <param name="Differences">Each key less that of the model's first plan.</param>
public sealed record PlanOutcome(string Name, UncertaintyResult Ranges, double ChanceOfBest, IReadOnlyDictionary<string, PairedDifference?> Differences);

/// <summary>A model's plans on the same draws.</summary>
[JsonConverter(typeof(ResultConverter<PlansResult>))]
public sealed class PlansResult
{
    private readonly Core.PlansResult inner;

    internal PlansResult(Core.PlansResult inner) => this.inner = inner;

    internal Core.PlansResult Inner => inner;

    /// <summary>In the order of the model.</summary>
    public IReadOnlyList<PlanOutcome> Plans => field ??= inner.Plans.Map(plan => new PlanOutcome(
        plan.Name, new(plan.Ranges), plan.ChanceOfBest,
        new ValueDictionary<PairedDifference?>(plan.Differences.Map(each => KeyValuePair.Create(each.Item1.Name, PairedDifference.Of(each.Item2?.Value))))));

    /// <summary>From the best to the worst, by the mean of <see cref="Key"/>.</summary>
    public IReadOnlyList<PlanOutcome> Ranking => field ??= inner.Ranking.Map(plan => this[plan.Name]!);

    /// <summary>The key that judges them: the first that was asked for.</summary>
    public Key Key => inner.Key.ToApi();

    /// <summary>Whether its lowest value is best.</summary>
    public bool IsLeast => inner.IsLeast;

    /// <summary>The best plan's key less that of the second best. Null with one plan.</summary>
    public PairedDifference? Lead => PairedDifference.Of(inner.Lead?.Value);

    /// <summary>
    /// The expected value of perfect information: the mean of each draw's best, less the best of the plans' means, in absolute value.
    /// Its error is that of the draws. Null where a key is infinite.
    /// </summary>
    public Estimate? ValueOfInformation => inner.ValueOfInformation?.Value.ToApi();

    /// <summary>In how many draws every plan has the key.</summary>
    public int Compared => inner.Compared;

    /// <summary>False for a model with no laws, census or observed years, whose plans are compared at its own values.</summary>
    public bool IsInDoubt => inner.IsInDoubt;

    /// <summary>What the reader should know.</summary>
    public IReadOnlyList<Warning> Warnings => field ??= inner.Warnings.ToApi();

    /// <summary>False when the work was stopped, or a tolerance was not reached.</summary>
    public bool Converged => inner.Converged;

    /// <summary>One plan; null where there is none of that name.</summary>
    public PlanOutcome? this[string name] => Plans.FirstOrDefault(plan => plan.Name == name);
}
