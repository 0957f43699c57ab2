using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>The contributions of the cells of one matrix.</summary>
public sealed class ContributionTable
{
    internal ContributionTable(Core.ContributionTable table) =>
        (Part, RowNames, ColumnNames, Values, Errors) = (table.Part, table.RowNames.Copy(), table.ColumnNames.Copy(), Rows(table.Values), Rows(table.Errors));

    /// <summary><c>matrix</c>, <c>births</c>, <c>survival</c>, <c>losses</c> or <c>switching</c>.</summary>
    public string Part { get; }

    /// <summary>For a matrix of stages, the stage next.</summary>
    public IReadOnlyList<string> RowNames { get; }

    /// <summary>For a matrix of stages, the stage now.</summary>
    public IReadOnlyList<string> ColumnNames { get; }

    /// <summary>Row by row; zero where the two models agree.</summary>
    public IReadOnlyList<IReadOnlyList<double>> Values { get; }

    /// <summary>The error of each value.</summary>
    public IReadOnlyList<IReadOnlyList<double>> Errors { get; }

    private static double[][] Rows(Core.Matrix matrix) =>
        [.. Enumerable.Range(0, matrix.Rows).Select(row => Enumerable.Range(0, matrix.Columns).Select(column => matrix[row, column]).ToArray())];
}

/// <summary>Why a key differs between two models. The contributions add up to the difference.</summary>
[JsonConverter(typeof(ResultConverter<ComparisonResult>))]
public sealed class ComparisonResult
{
    internal ComparisonResult(Core.ComparisonResult result)
    {
        static NamedEstimate Named(Core.Contribution contribution) => new(contribution.Name, contribution.Amount.ToApi());
        static ContributionTable Table(Core.ContributionTable table) => new(table);
        (Key, First, Second, Difference) = (result.Key.ToApi(), result.First.ToApi(), result.Second.ToApi(), result.Difference.ToApi());
        (Ranking, Parameters) = (result.Ranking.Map(Named), result.Parameters.Map(Named));
        Environments = new OrderedDictionary<string, IReadOnlyList<ContributionTable>>(
            result.Environments.Map(each => KeyValuePair.Create(each.Item1, (IReadOnlyList<ContributionTable>)each.Item2.Map(Table))));
        (Overall, Switching) = (result.Overall.Map(Table), result.Switching is { } switching ? Table(switching.Value) : null);
        (Converged, Warnings) = (result.Converged, result.Warnings.ToApi());
    }

    /// <summary>What was compared.</summary>
    public Key Key { get; }

    /// <summary>Its value in the first model.</summary>
    public Estimate First { get; }

    /// <summary>Its value in the second.</summary>
    public Estimate Second { get; }

    /// <summary>The second less the first.</summary>
    public Estimate Difference { get; }

    /// <summary>Every rate or parameter that differs, the largest first. A rate is summed over random environments.</summary>
    public IReadOnlyList<NamedEstimate> Ranking { get; }

    /// <summary>For two models: the tables of each environment. <c>matrix</c> is the sum of the others.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<ContributionTable>> Environments { get; }

    /// <summary>The sum over the environments; empty where their shapes differ.</summary>
    public IReadOnlyList<ContributionTable> Overall { get; }

    /// <summary>For one model: its parameters, in order.</summary>
    public IReadOnlyList<NamedEstimate> Parameters { get; }

    /// <summary>For two models in a random environment. Rows are the environment now.</summary>
    public ContributionTable? Switching { get; }

    /// <summary>False when the tolerance was not reached, or the work was stopped too soon.</summary>
    public bool Converged { get; }

    /// <summary>What the reader should know.</summary>
    public IReadOnlyList<Warning> Warnings { get; }

    /// <summary>Whether the two have the same contributions and warnings.</summary>
    public override bool Equals(object? obj) => obj is ComparisonResult other && Document.Of(this).ToJson() == Document.Of(other).ToJson();

    /// <inheritdoc/>
    public override int GetHashCode() => Warnings.GetHashCode();

    /// <summary>The largest contributions, and then the sum of any others, so that they still add up.</summary>
    public IReadOnlyList<NamedEstimate> Largest(int count)
    {
        if (Ranking.Count <= count + 1)
            return Ranking;
        var rest = Ranking.Skip(count).Select(each => each.Estimate).ToList();
        var sum = rest[0] with { Value = rest.Sum(each => each.Value), Error = rest.Sum(each => each.Error), Converged = rest.TrueForAll(each => each.Converged) };
        return [.. Ranking.Take(count), new(FormattableString.Invariant($"the other {rest.Count:N0}"), sum)];
    }
}
