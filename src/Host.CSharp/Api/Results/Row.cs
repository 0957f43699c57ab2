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

    /// <summary>Which rows to give. A row's result does not depend on it.</summary>
    public Shard Shard { get; init; } = new(1, 1);
}

/// <summary>What was worked out for one model.</summary>
/// <param name="Quantities">Those that were asked for singly; null where one does not exist.</param>
/// <param name="Analysis">When asked for.</param>
/// <param name="Extinction">When asked for.</param>
/// <param name="Warnings">Of all three.</param>
public sealed record Findings(
    IReadOnlyDictionary<Quantity, Estimate?> Quantities, AnalysisResult? Analysis, ExtinctionResult? Extinction,
    IReadOnlyList<Warning> Warnings);

/// <summary>One point of a sweep, or one model of a table. A row fails alone.</summary>
/// <typeparam name="T">Numbers for a sweep, text for a table.</typeparam>
/// <param name="Key">The varied parameters, or the table's other columns.</param>
/// <param name="Result">Null when the row failed.</param>
/// <param name="Problems">Why it failed; otherwise empty.</param>
public sealed record Row<T>(IReadOnlyList<KeyValuePair<string, T>> Key, Findings? Result, IReadOnlyList<Problem> Problems);

/// <summary>The value of a parameter at which the population breaks even.</summary>
/// <param name="Parameter">Its name.</param>
/// <param name="Threshold">Where the growth rate changes sign.</param>
/// <param name="GrowsAbove">Whether the population grows at larger values, rather than at smaller ones.</param>
/// <param name="Warnings">What the reader should know.</param>
public sealed record ThresholdResult(string Parameter, Estimate Threshold, bool GrowsAbove, IReadOnlyList<Warning> Warnings);
