using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>How time passes in a model.</summary>
public enum TimeKind
{
    /// <summary>In steps.</summary>
    Discrete,
    /// <summary>Continuously, at rates.</summary>
    Continuous,
    /// <summary>Deaths come continuously, and births in pulses.</summary>
    Pulsed,
}

/// <summary>A model as it was understood, for people to check.</summary>
/// <param name="Summary">Its kind and size, in one line.</param>
/// <param name="Parameters">Each with its value, or with its formula where it depends on t or x.</param>
/// <param name="Environments">In order. The age model and pulsed time have none.</param>
/// <param name="Switching">The chances or rates of a Markov chain, with the environment now in rows.</param>
/// <param name="Facts">Everything else: the kind of switching, period, series, rates by age or size, and the start.</param>
/// <param name="Warnings">What validation noticed.</param>
[JsonConverter(typeof(ResultConverter<ModelDescription>))]
public sealed record ModelDescription(
    string Summary, IReadOnlyList<Fact> Parameters, IReadOnlyList<EnvironmentDescription> Environments,
    MatrixDescription? Switching, IReadOnlyList<Fact> Facts, IReadOnlyList<Warning> Warnings)
{
    internal Described Source { get; init; }

    /// <summary>The model, which JSON needs and which takes no part in equality.</summary>
    internal readonly record struct Described(Model? Model)
    {
        public bool Equals(Described other) => true;

        public override int GetHashCode() => 0;
    }
}

/// <summary>Something that a model says.</summary>
/// <param name="Name">What it is about.</param>
/// <param name="Text">A number, a formula or words.</param>
public sealed record Fact(string Name, string Text);

/// <summary>One environment, or one season of a year.</summary>
/// <param name="Name">For a season within a year, <c>year / season</c>.</param>
/// <param name="Duration">How long it lasts in a continuous cycle.</param>
/// <param name="Share">The share of the time that a random environment holds, where the switching does not depend on t.</param>
/// <param name="Matrices">Births, then survival or losses; or the whole matrix. For events, their means.</param>
/// <param name="Events">As a model file writes them.</param>
public sealed record EnvironmentDescription(
    string Name, double? Duration, double? Share, IReadOnlyList<MatrixDescription> Matrices, IReadOnlyList<string> Events);

/// <summary>One matrix of a model.</summary>
/// <param name="Name"><c>births</c>, <c>survival</c>, <c>losses</c>, <c>matrix</c> or <c>switching</c>.</param>
/// <param name="RowNames">The stages next; for a chain, the environments now.</param>
/// <param name="ColumnNames">The stages now; for a chain, the environments next.</param>
/// <param name="Values">The cells, with each formula in t replaced by its mean.</param>
/// <param name="Formulas">The formula of each cell that depends on t; null in the others.</param>
public sealed record MatrixDescription(
    string Name, IReadOnlyList<string> RowNames, IReadOnlyList<string> ColumnNames, double[,] Values, string?[,] Formulas)
{
    /// <summary>Compares the cells too.</summary>
    public bool Equals(MatrixDescription? other) =>
        other is not null && Name == other.Name && RowNames.SequenceEqual(other.RowNames) && ColumnNames.SequenceEqual(other.ColumnNames)
        && Values.HasCellsOf(other.Values) && Formulas.HasCellsOf(other.Formulas);

    /// <inheritdoc/>
    public override int GetHashCode() => HashCode.Combine(Name, RowNames.Count);
}
