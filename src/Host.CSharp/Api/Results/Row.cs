using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>One of several consecutive parts of a sweep or a batch.</summary>
/// <param name="Index">From 1 to <paramref name="Count"/>.</param>
/// <param name="Count">How many parts there are.</param>
public sealed record Shard(int Index, int Count);

/// <summary>What to work out for each row of a sweep or a batch. Nothing else is computed.</summary>
public sealed record RowRequest
{
    /// <summary>Single quantities, each at its own cost.</summary>
    public IReadOnlyList<Quantity> Quantities { get; init; } = [];

    /// <summary>A whole analysis; null for none.</summary>
    public AnalysisRequest? Analysis { get; init; }

    /// <summary>Everything about extinction; null for none.</summary>
    public ExtinctionRequest? Extinction { get; init; }

    /// <summary>Any keys, in place of the three above. Their answers are <see cref="Findings.Answers"/>.</summary>
    public Question? Question { get; init; }

    /// <summary>Which rows to give. A row's result does not depend on it.</summary>
    public Shard Shard { get; init; } = new(1, 1);
}

/// <summary>What was worked out for one model.</summary>
/// <param name="Quantities">Those that were asked for singly.</param>
/// <param name="Analysis">When asked for.</param>
/// <param name="Extinction">When asked for.</param>
/// <param name="Warnings">Of all three.</param>
[JsonConverter(typeof(ResultConverter<Findings>))]
public sealed record Findings(
    IReadOnlyList<Finding> Quantities, AnalysisResult? Analysis, ExtinctionResult? Extinction, IReadOnlyList<Warning> Warnings)
{
    /// <summary>All that was asked for, by key.</summary>
    public Answers? Answers { get; internal init; }

    /// <summary>Whether everything that a tolerance applies to has converged.</summary>
    public bool Converged =>
        (Answers?.Converged ?? true)
        && Quantities.All(each => each.Estimate?.Converged ?? true)
        && (Analysis is null || (Analysis is { GrowthRate.Converged: true, R0: null or { Converged: true } } && Analysis.Moments.All(each => each.Rate.Converged)))
        && (Extinction is null || (Extinction is { Probability: null or { Converged: true }, Rate: null or { Converged: true } } && Extinction.Survival.All(each => each.Probability.Converged)));
}

/// <summary>A quantity that was asked for singly.</summary>
/// <param name="Quantity">Which one.</param>
/// <param name="Estimate">Null where it does not exist.</param>
public sealed record Finding(Quantity Quantity, Estimate? Estimate);

/// <summary>One varied parameter, or one column of a table.</summary>
/// <typeparam name="T">A number for a sweep, text for a table.</typeparam>
/// <param name="Name">Of the parameter or column.</param>
/// <param name="Value">On this row.</param>
public sealed record KeyPart<T>(string Name, T Value);

/// <summary>One point of a sweep's figure.</summary>
/// <param name="Key">The varied parameters.</param>
/// <param name="Estimate">Null where the row failed or the quantity does not exist.</param>
public sealed record SweepPoint(IReadOnlyList<KeyPart<double>> Key, Estimate? Estimate);

/// <summary>One point of a sweep, or one model of a table. A row fails alone.</summary>
/// <typeparam name="T">Numbers for a sweep, text for a table.</typeparam>
/// <param name="Key">The varied parameters, or the table's other columns.</param>
/// <param name="Result">Null when the row failed.</param>
/// <param name="Problems">Why it failed; otherwise empty.</param>
[JsonConverter(typeof(RowConverter))]
public sealed record Row<T>(IReadOnlyList<KeyPart<T>> Key, Findings? Result, IReadOnlyList<Problem> Problems);

/// <summary>The value of a parameter at which the population breaks even.</summary>
/// <param name="Parameter">Its name.</param>
/// <param name="Threshold">Where the growth rate changes sign, or another key passes its level.</param>
/// <param name="GrowsAbove">Whether the population grows at larger values; for another key, whether it rises through its level.</param>
/// <param name="Warnings">What the reader should know.</param>
[JsonConverter(typeof(ResultConverter<ThresholdResult>))]
public sealed record ThresholdResult(string Parameter, Estimate Threshold, bool GrowsAbove, IReadOnlyList<Warning> Warnings)
{
    /// <summary>What reaches the level at the threshold.</summary>
    public Key Key { get => field ?? Key.Named("growthRate"); internal init; }

    /// <summary>The value of <see cref="Key"/> at the threshold.</summary>
    public double Level { get; internal init; }
}
