using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>One of several consecutive parts of a sweep or a batch.</summary>
/// <param name="Index">From 1 to <paramref name="Count"/>.</param>
/// <param name="Count">How many parts there are.</param>
public sealed record Shard(int Index, int Count);

/// <summary>What to work out for each row of a sweep or a batch. Nothing else is computed.</summary>
public sealed record RowRequest
{
    /// <summary>The keys of each row. With neither this nor <see cref="Quantities"/>, they are those of <see cref="Question.Analysis"/>.</summary>
    public Question? Question { get; init; }

    /// <summary>Further keys, which <see cref="RowResult.Quantities"/> lists in this order.</summary>
    public IReadOnlyList<Quantity> Quantities { get; init; } = [];

    /// <summary>Which rows to give. A row's result does not depend on it.</summary>
    public Shard Shard { get; init; } = new(1, 1);
}

/// <summary>What was worked out for one model.</summary>
/// <param name="Answers">All that was asked for, by key.</param>
/// <param name="Quantities">Those of <see cref="RowRequest.Quantities"/>.</param>
[JsonConverter(typeof(ResultConverter<RowResult>))]
public sealed record RowResult(Answers Answers, IReadOnlyList<Finding> Quantities);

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
public sealed record Row<T>(IReadOnlyList<KeyPart<T>> Key, RowResult? Result, IReadOnlyList<Problem> Problems)
{
    /// <summary>In a sweep of a table of points, its columns that are no parameters: each a number or a text.</summary>
    public IReadOnlyList<KeyPart<object>> Labels { get; init; } = [];

    /// <summary>The labels and then the key, as the columns of a result. A repeated heading counts once.</summary>
    public IEnumerable<(string Name, object? Value)> Columns() =>
        Labels.Select(part => (part.Name, (object?)part.Value)).Concat(Key.Select(part => (part.Name, (object?)part.Value))).DistinctBy(part => part.Name);
}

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

    /// <summary>Whether it is where the path from the start ceases to last, rather than where a key passes a level.</summary>
    public bool IsFromStart { get; internal init; }

    /// <summary>The step or time at which the rates were held, if they were.</summary>
    internal (double At, TimeKind Time)? Frozen { get; init; }
}
