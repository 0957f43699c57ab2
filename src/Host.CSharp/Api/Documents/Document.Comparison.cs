using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>What <c>popfun compare</c> writes.</summary>
    public static Document Of(ComparisonResult result) => new(() => ToFields(result), csv => WriteCsv(csv, result), result.Warnings);

    private static Fields ToFields(ComparisonResult result) => new()
    {
        ["of"] = result.Key.Name,
        ["first"] = result.First,
        ["second"] = result.Second,
        ["difference"] = result.First.IsUnknown ? null : result.Difference,
        ["contribution"] = Mirror(result, table => table.Values, estimate => estimate.Value),
        ["error"] = Mirror(result, table => table.Errors, estimate => estimate.Error),
        ["ranking"] = result.Ranking.Select(each => new Fields
        {
            ["name"] = each.Name,
            ["contribution"] = each.Estimate.Value,
            ["error"] = each.Estimate.Error,
            ["method"] = each.Estimate.Method,
        }),
        ["converged"] = result.Converged,
        ["warnings"] = result.Warnings,
    };

    /// <summary>One number of each contribution, in the shape of the model.</summary>
    private static Fields Mirror(ComparisonResult result, Func<ContributionTable, object> cells, Func<Estimate, double> number)
    {
        Fields Parts(IReadOnlyList<ContributionTable> tables) => Fields.Of(tables, table => table.Part, cells);
        return new()
        {
            ["environments"] = Fields.Of(result.Environments, each => each.Key, each => Parts(each.Value)),
            ["overall"] = result.Overall.Count > 0 ? Parts(result.Overall) : null,
            ["parameters"] = Fields.Of(result.Parameters, each => each.Name, each => number(each.Estimate)),
            ["switching"] = result.Switching is { } switching ? cells(switching) : null,
        };
    }

    private static void WriteCsv(Csv csv, ComparisonResult result)
    {
        void Tables(string scope, string? name, IEnumerable<ContributionTable> tables)
        {
            foreach (var table in tables)
            {
                foreach (var (row, rowName) in table.RowNames.Index())
                {
                    foreach (var (column, columnName) in table.ColumnNames.Index())
                        csv.Row(scope, name, table.Part, rowName, columnName, table.Values[row][column], table.Errors[row][column]);
                }
            }
        }
        csv.Row("scope", "name", "part", "row", "column", "value", "error");
        if (result.First.IsUnknown)
            return;
        foreach (var (scope, estimate) in new[] { ("first", result.First), ("second", result.Second), ("difference", result.Difference) })
            csv.Row(scope, result.Key.Name, null, null, null, estimate.Value, estimate.Error);
        foreach (var (name, estimate) in result.Parameters)
            csv.Row("parameter", name, null, null, null, estimate.Value, estimate.Error);
        Tables("overall", null, result.Overall);
        foreach (var (name, tables) in result.Environments)
            Tables("environment", name, tables);
        Tables("switching", null, result.Switching is { } switching ? [switching] : []);
    }
}
