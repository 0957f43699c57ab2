using System.Globalization;
using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>What <c>popfun sensitivity</c> writes.</summary>
    public static Document Of(SensitivityResult result) => new(() => ToFields(result), csv => WriteCsv(csv, result), result.Warnings);

    private static Fields ToFields(SensitivityResult result) => new()
    {
        ["of"] = result.Key.Name,
        ["value"] = result.Value,
        ["sensitivity"] = Mirror(result, derivative => derivative?.Sensitivity),
        ["elasticity"] = Mirror(result, derivative => derivative?.Elasticity),
        ["error"] = Mirror(result, derivative => derivative?.Error),
        ["elasticityToMean"] = result.ToMean?.Cells.Select(row => row.Select(cell => cell?.Elasticity)),
        ["elasticityToSpread"] = result.ToSpread?.Cells.Select(row => row.Select(cell => cell?.Elasticity)),
        ["elasticityToMeanError"] = LargestError(result.ToMean),
        ["elasticityToSpreadError"] = LargestError(result.ToSpread),
        ["mattersMost"] = result.MattersMost?.Name,
        ["ranking"] = result.Ranking.Select(Ranked),
        ["flows"] = result.Flows.Select(Ranked),
        ["groups"] = result.Groups.Select(Ranked),
        ["links"] = result.Links.Select(Ranked),
        ["elements"] = result.Elements.Select(each => each.Name),
        ["names"] = Names(result.Environments, result.Overall, result.Switching),
        ["byPhase"] = result.ByPhase.Count == 0 ? null : result.ByPhase.Select(phase => new Fields
        {
            ["time"] = phase.Time,
            ["parameters"] = Fields.Of(phase.Elasticities, each => each.Key, each => each.Value?.Value),
            ["errors"] = Fields.Of(phase.Elasticities, each => each.Key, each => each.Value?.Error),
        }),
        ["method"] = result.Method,
        ["converged"] = result.Converged,
        ["warnings"] = result.Warnings,
    };

    private static Fields Ranked(Influence influence) => new()
    {
        ["name"] = influence.Name,
        ["sensitivity"] = influence.Derivative?.Sensitivity,
        ["elasticity"] = influence.Derivative?.Elasticity,
        ["error"] = influence.Derivative?.Error,
    };

    /// <summary>The names of the rows and columns of the matrices in a result that has the shape of the model.</summary>
    private static Fields Names(IReadOnlyList<EnvironmentDerivatives> environments, IReadOnlyList<DerivativeTable> overall, DerivativeTable? switching)
    {
        static Fields? Sides(DerivativeTable? table) => table is null ? null : new() { ["rows"] = table.RowNames, ["columns"] = table.ColumnNames };
        return new()
        {
            ["environments"] = Fields.Of(environments, each => each.Environment, each => Sides(each.Tables[0])),
            ["overall"] = Sides(overall.FirstOrDefault()),
            ["switching"] = Sides(switching),
        };
    }

    private static double? LargestError(DerivativeTable? table) => table?.Cells.SelectMany(row => row).Max(cell => cell is null ? 0 : Wording.ElasticityError(cell));

    /// <summary>One number of each derivative, in the shape of the model.</summary>
    private static Fields Mirror(SensitivityResult result, Func<Derivative?, object?> number)
    {
        object Cells(DerivativeTable table) => table.Cells.Select(row => row.Select(number));
        Fields Parts(IReadOnlyList<DerivativeTable> tables) => Fields.Of(tables, table => table.Part, Cells);
        Fields Environment(EnvironmentDerivatives environment)
        {
            var parts = Parts(environment.Tables);
            if (environment.Events.Count > 0)
                parts["events"] = environment.Events.Select(number);
            return parts;
        }
        var eventful = result.Environments.Where(each => each.Events.Count > 0).ToList();
        var age = result.Age.Count > 0 ? Parts(result.Age) : null;
        age?["times"] = result.Age[0].RowNames.Select(time => double.Parse(time, CultureInfo.InvariantCulture));
        age?["ages"] = result.Age[0].ColumnNames.Select(each => double.Parse(each, CultureInfo.InvariantCulture));
        return new()
        {
            ["environments"] = Fields.Of(result.Environments, each => each.Environment, Environment),
            ["overall"] = result.Overall.Count > 0 ? Parts(result.Overall) : null,
            ["parameters"] = Fields.Of(result.Parameters, each => each.Name, each => number(each.Derivative)),
            ["switching"] = result.Switching is { } switching ? Cells(switching) : null,
            ["events"] = eventful.Count > 0 ? Fields.Of(eventful, each => each.Environment, each => each.Events.Select(number)) : null,
            ["age"] = age,
        };
    }

    private static void WriteCsv(Csv csv, SensitivityResult result)
    {
        void Row(string scope, string? name, string? part, object? row, string? column, Derivative? derivative) =>
            csv.Row(scope, name, part, row, column, derivative?.Sensitivity, derivative?.Elasticity, derivative?.Error);
        void Tables(string scope, string? name, IEnumerable<DerivativeTable> tables)
        {
            foreach (var table in tables)
            {
                foreach (var (row, cells) in table.RowNames.Zip(table.Cells))
                {
                    foreach (var (column, cell) in table.ColumnNames.Zip(cells))
                        Row(scope, name, table.Part, row, column, cell);
                }
            }
        }
        csv.Row("scope", "name", "part", "row", "column", "sensitivity", "elasticity", "error");
        foreach (var parameter in result.Parameters)
            Row("parameter", parameter.Name, null, null, null, parameter.Derivative);
        foreach (var flow in result.Flows)
            Row("flow", flow.Name, null, null, null, flow.Derivative);
        foreach (var group in result.Groups)
            Row("group", group.Name, null, null, null, group.Derivative);
        foreach (var link in result.Links)
            Row("link", link.Name, null, null, null, link.Derivative);
        Tables("overall", null, result.Overall);
        Tables("variation", null, new[] { result.ToMean, result.ToSpread }.OfType<DerivativeTable>());
        foreach (var environment in result.Environments)
        {
            Tables("environment", environment.Environment, environment.Tables);
            foreach (var (index, derivative) in environment.Events.Index())
                Row("environment", environment.Environment, "events", index + 1, null, derivative);
        }
        Tables("switching", null, result.Switching is { } switching ? [switching] : []);
        Tables("age", null, result.Age);
        foreach (var phase in result.ByPhase)
        {
            foreach (var (name, share) in phase.Elasticities)
                csv.Row("phase", name, null, phase.Time, null, null, share?.Value, share?.Error);
        }
    }
}
