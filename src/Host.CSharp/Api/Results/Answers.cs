using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>One number of a key that has many, with what it belongs to: a row of a tidy table.</summary>
public sealed record ResultEntry
{
    internal ResultEntry(Core.ResultEntry entry) =>
        (Quantity, Label, Value, Estimate, Environment, At, Stage) =
        (entry.Quantity, entry.Label, entry.Value, entry.Estimate?.Value.ToApi(), entry.Environment?.Value, entry.At?.Value, entry.Stage?.Value);

    /// <summary>Its name in a CSV result.</summary>
    public string Quantity { get; }

    /// <summary>What it is, as a sentence would name it.</summary>
    public string Label { get; }

    /// <summary>The number itself.</summary>
    public double Value { get; }

    /// <summary>The number with its error, where it has one of its own.</summary>
    public Estimate? Estimate { get; }

    /// <summary>The environment or season that it belongs to.</summary>
    public string? Environment { get; }

    /// <summary>The time, order or size that it belongs to.</summary>
    public double? At { get; }

    /// <summary>The stage or age that it belongs to.</summary>
    public string? Stage { get; }
}

/// <summary>What a model says to a <see cref="Question"/>. A key that the model lacks is null, and the warnings say why.</summary>
[JsonConverter(typeof(ResultConverter<Answers>))]
public sealed class Answers
{
    private readonly Core.Answers inner;

    internal Answers(Core.Answers inner) => this.inner = inner;

    internal Core.Answers Inner => inner;

    /// <summary>The keys that were asked for, in order.</summary>
    public IReadOnlyList<Key> Keys => field ??= inner.Values.Map(each => each.Item1.ToApi());

    /// <summary>What the reader should know.</summary>
    public IReadOnlyList<Warning> Warnings => field ??= inner.Warnings.ToApi();

    /// <summary>False when the tolerance was not reached, or the work was stopped too soon.</summary>
    public bool Converged => inner.Converged;

    /// <summary>
    /// What a key holds, in the shapes of JSON: an <see cref="Estimate"/>, a string, a bool, a double or an int;
    /// an <see cref="IReadOnlyList{T}"/> of those; or an <see cref="IReadOnlyDictionary{TKey, TValue}"/> of them by name.
    /// </summary>
    public object? this[string key] => inner[key].OrNull() is { } value ? Unwrap(value) : null;

    /// <summary>The inertia of a start in each stage alone. Empty unless <c>inertiaHigh</c> or <c>inertiaLow</c> was asked for.</summary>
    public IReadOnlyList<NamedEstimate> InertiaByStage => Core.Inertia.byStage(inner).Map(each => new NamedEstimate(each.Item1, each.Item2.ToApi()));

    /// <summary>A key that is one number.</summary>
    public Estimate? Number(string key) => inner.Number(key).ToApi();

    /// <summary>Whether a key is null only because its work was cut short.</summary>
    public bool WasStopped(string key) => inner[key] is Core.Answer<Core.ResultValue>.Missing { reason.Code: "not-converged" };

    /// <summary>Whether a key has no value for a reason that is among the <see cref="Warnings"/>.</summary>
    public bool IsExplained(string key) => inner[key] is Core.Answer<Core.ResultValue>.Missing missing && Warnings.Any(warning => warning.Code == missing.reason.Code);

    /// <summary>The numbers of a key that has many, each with what it belongs to.</summary>
    public IReadOnlyList<ResultEntry> Entries(string key) => inner[key].OrNull()?.Entries.Map(entry => new ResultEntry(entry)) ?? [];

    /// <summary>The answers to <see cref="Question.Analysis"/> as one record.</summary>
    public AnalysisResult ToAnalysis() => Core.Analysis.ofAnswers(inner).ToApi() with { Answers = this };

    /// <summary>The step at which a trend was held; null where the model has none.</summary>
    public double? FrozenAt => inner.FrozenAt?.Value;

    /// <summary>The answers to <see cref="Question.Extinction"/> as one record.</summary>
    public ExtinctionResult ToExtinction() => Core.Extinction.ofAnswers(inner).ToApi() with { Answers = this };

    /// <summary>Whether the two have the same keys, answers and warnings.</summary>
    public override bool Equals(object? obj) => obj is Answers other && Document.Of(this).ToJson() == Document.Of(other).ToJson();

    /// <inheritdoc/>
    public override int GetHashCode() => Warnings.GetHashCode();

    /// <summary>A line for each key that has an answer, and then the warnings.</summary>
    public override string ToString() => inner.ToString();

    private static object? Unwrap(Core.ResultValue value) => value switch
    {
        { Estimate: { } estimate } => estimate.Value.ToApi(),
        { Number: { } number } => number.Value,
        { Word: { } word } => word.Value,
        { Flag: { } flag } => flag.Value,
        { Count: { } count } => count.Value,
        { Items: { } items } => items.Value.Map(Unwrap),
        { Fields: { } fields } => new OrderedDictionary<string, object?>(fields.Value.Map(each => KeyValuePair.Create(each.Item1, Unwrap(each.Item2)))),
        _ => null,
    };
}
