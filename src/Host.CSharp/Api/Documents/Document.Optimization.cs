using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>What <c>popfun optimize</c> writes. The CSV has a row for the aim, and for each parameter and constraint.</summary>
    public static Document Of(OptimizationResult result) => new(() => ToFields(result), csv => WriteCsv(csv, result), result.Warnings);

    private static Fields ToFields(OptimizationResult result) => new()
    {
        ["aim"] = result.Label,
        ["least"] = result.IsLeast,
        ["parameters"] = Fields.Of(result.Parameters, each => each.Name, each => each.Value),
        ["value"] = result.Value,
        ["baseline"] = result.Baseline,
        ["gain"] = result.Gain,
        ["constraints"] = result.Constraints.Select(ToFields),
        ["isGlobal"] = result.IsGlobal,
        ["starts"] = result.Starts,
        ["draws"] = result.Draws,
        ["margin"] = result.Margin,
        ["nearBest"] = Fields.Of(result.Parameters, each => each.Name, each => each.NearBest is { } near ? new Fields { ["low"] = near.Low, ["high"] = near.High } : null),
        ["budget"] = result.Budget?.Text,
        ["frontier"] = result.Frontier.Select(point => new Fields
        {
            ["limit"] = point.Limit,
            ["value"] = point.Value,
            ["parameters"] = Fields.Of(point.Parameters, part => part.Name, part => part.Value),
        }),
        ["converged"] = result.Converged,
        ["warnings"] = result.Warnings,
    };

    private static Fields ToFields(PlanConstraint constraint) => new()
    {
        ["text"] = constraint.Text,
        ["value"] = constraint.Value.Value,
        ["error"] = constraint.Value.Error,
        ["limit"] = constraint.Limit,
        ["binds"] = constraint.Binds,
        ["shadowPrice"] = constraint.ShadowPrice,
        ["shareOfDraws"] = constraint.ShareOfDraws,
    };

    private static void WriteCsv(Csv csv, OptimizationResult result)
    {
        csv.Row("name", "kind", "value", "error", "low", "high", "limit", "shadowPrice", "shareOfDraws");
        foreach (var (kind, estimate) in new[] { ("aim", result.Value), ("baseline", result.Baseline), ("gain", result.Gain) })
            csv.Row(result.Label, kind, estimate?.Value, estimate?.Error, null, null, null, null, null);
        foreach (var parameter in result.Parameters)
            csv.Row(parameter.Name, "parameter", parameter.Value, null, parameter.NearBest?.Low, parameter.NearBest?.High, null, null, null);
        foreach (var each in result.Constraints)
            csv.Row(each.Text, "constraint", each.Value.Value, each.Value.Error, null, null, each.Limit, each.ShadowPrice, each.ShareOfDraws);
        foreach (var point in result.Frontier)
            csv.Row(result.Budget!.Text, "frontier", point.Value, null, null, null, point.Limit, null, null);
    }
}
