namespace PopFun.Cli;

internal sealed class SensitivityCommand : ModelVerb
{
    private const int MostRanked = 8;

    public SensitivityCommand()
        : base("sensitivity", "Which rate matters most? Sensitivities and elasticities.", "sensitivity example:deer-harvest --of r0")
    {
        AddValue("--of", "KEY", "growthRate (the default), lambda, cycleGrowth, r0, entropy, meanGrowthRate, meanR0 or extinctionRate.");
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    protected override Exit Run(Job job, Given given)
    {
        var model = Load(given);
        var key = ResultKey.Named("--of", given.Text("--of") ?? "growthRate", each => each.Quantity is not null);
        var result = job.Compute(options => model.Sensitivity(key.Quantity!.Value, options));
        job.Print(() => ToJson(key, result), csv => WriteCsv(csv, result), page => WriteText(page, result), result.Warnings);
        return job.Judge(result.Converged);
    }

    private static Fields ToJson(ResultKey key, SensitivityResult result) => new()
    {
        ["of"] = key.Name,
        ["value"] = result.Value,
        ["sensitivity"] = Mirror(result, derivative => derivative?.Sensitivity),
        ["elasticity"] = Mirror(result, derivative => derivative?.Elasticity),
        ["error"] = Mirror(result, derivative => derivative?.Error),
        ["ranking"] = result.Ranking.Select(each => new Fields
        {
            ["name"] = each.Name,
            ["sensitivity"] = each.Derivative?.Sensitivity,
            ["elasticity"] = each.Derivative?.Elasticity,
            ["error"] = each.Derivative?.Error,
        }),
        ["method"] = result.Method,
        ["converged"] = result.Converged,
        ["warnings"] = result.Warnings,
    };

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
        age?["times"] = result.Age[0].RowNames.Select(time => Given.Number("time", time));
        age?["ages"] = result.Age[0].ColumnNames.Select(each => Given.Number("age", each));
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
        Tables("overall", null, result.Overall);
        foreach (var environment in result.Environments)
        {
            Tables("environment", environment.Environment, environment.Tables);
            foreach (var (index, derivative) in environment.Events.Index())
                Row("environment", environment.Environment, "events", index + 1, null, derivative);
        }
        Tables("switching", null, result.Switching is { } switching ? [switching] : []);
        Tables("age", null, result.Age);
    }

    private static void WriteText(Page page, SensitivityResult result)
    {
        string[] Row(Influence influence) => influence.Derivative is { } derivative
            ? [influence.Name, Wording.Elasticity(derivative), Wording.Number(derivative.Sensitivity, 4, derivative.Error), $"± {Wording.Number(derivative.Error, 2)}"]
            : [influence.Name, "does not exist"];
        void Rank(string title, IEnumerable<Influence> ranked)
        {
            if (ranked.Any())
                page.Table(title, [["", "elasticity", "sensitivity", "error"], .. ranked.Select(Row)]);
        }
        page.Headline(Wording.Summary(result));
        page.Estimates([new(Wording.Name(result.Quantity), result.Value)]);
        Rank("Parameters, by the effect of a change in proportion:", result.Parameters.OrderByDescending(each => Math.Abs(each.Derivative?.Elasticity ?? 0)));
        Rank("The rates that matter most:", result.Ranking.Take(MostRanked));
        page.Warnings(result.Warnings);
        page.Paragraph(
            "A sensitivity is the change per unit added to a rate. An elasticity is the change per proportion added, which lets survival and "
            + $"births be compared. Their method is {result.Method}, and --format csv lists every cell. {Wording.Caveat(isSampled: true)}");
    }
}
