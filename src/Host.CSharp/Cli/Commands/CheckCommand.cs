namespace PopFun.Cli;

internal sealed class CheckCommand : ModelVerb
{
    public CheckCommand()
        : base("check", "Validate a model, and show it as it was understood.", "check example:deer-harvest",
            "check wet.csv dry.csv --switching independent --birth-rows 1 --format yaml -o model.yaml")
    {
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions("text", "json", "csv", "yaml");
    }

    protected override Exit Run(Job job, Given given)
    {
        var model = Load(given);
        if (job.Format == "yaml")
        {
            job.Output.Write(model.ToYaml());
            return Exit.Done;
        }
        var found = model.Describe();
        job.Print(() => ToJson(found, model), csv => WriteCsv(csv, found), page => WriteText(page, found), found.Warnings);
        return Exit.Done;
    }

    /// <summary>Each cell's formula, or else its number.</summary>
    private static IEnumerable<IEnumerable<object>> Cells(MatrixDescription matrix) =>
        matrix.RowNames.Select((_, row) => matrix.ColumnNames.Select((_, column) => matrix.Formulas[row, column] ?? (object)matrix.Values[row, column]));

    private static Fields ToJson(ModelDescription found, Model model) => new()
    {
        ["summary"] = found.Summary,
        ["time"] = model.Time.ToString().ToLowerInvariant(),
        ["unit"] = model.Unit,
        ["stages"] = model.Stages,
        ["parameters"] = Fields.Of(found.Parameters, each => each.Name, each => model.Parameters[each.Name] ?? (object)each.Text),
        ["environments"] = Fields.Of(found.Environments, each => each.Name, ToJson),
        ["switching"] = found.Switching is { } switching ? Cells(switching) : null,
        ["facts"] = Fields.Of(found.Facts, each => each.Name, each => each.Text),
        ["warnings"] = found.Warnings,
    };

    private static Fields ToJson(EnvironmentDescription environment)
    {
        var fields = Fields.Of(environment.Matrices, matrix => matrix.Name, Cells);
        fields["stages"] = environment.Matrices[0].ColumnNames;
        fields["duration"] = environment.Duration;
        fields["share"] = environment.Share;
        fields["events"] = environment.Events;
        return fields;
    }

    private static void WriteCsv(Csv csv, ModelDescription found)
    {
        void Matrix(string? environment, MatrixDescription matrix)
        {
            foreach (var (row, rowName) in matrix.RowNames.Index())
            {
                foreach (var (column, columnName) in matrix.ColumnNames.Index())
                    csv.Row(environment, matrix.Name, rowName, columnName, matrix.Values[row, column], matrix.Formulas[row, column]);
            }
        }
        csv.Row("environment", "part", "row", "column", "value", "text");
        foreach (var environment in found.Environments)
        {
            foreach (var matrix in environment.Matrices)
                Matrix(environment.Name, matrix);
        }
        if (found.Switching is { } switching)
            Matrix(null, switching);
        foreach (var parameter in found.Parameters)
            csv.Row(null, "parameter", parameter.Name, null, null, parameter.Text);
        foreach (var fact in found.Facts)
            csv.Row(null, "fact", fact.Name, null, null, fact.Text);
    }

    private static void WriteText(Page page, ModelDescription found)
    {
        void Matrix(string title, string corner, MatrixDescription matrix) => page.Table(title,
        [
            [corner, .. matrix.ColumnNames],
            .. matrix.RowNames.Zip(Cells(matrix), (name, cells) => (string[])[name, .. cells.Select(cell => cell as string ?? Wording.Number((double)cell, 7))]),
        ]);
        page.Headline($"The model is valid. {found.Summary}.");
        page.Table(null, found.Facts.Select(fact => new[] { fact.Name, fact.Text }));
        if (found.Parameters.Count > 0)
            page.Table("Parameters:", found.Parameters.Select(parameter => new[] { parameter.Name, parameter.Text }));
        foreach (var environment in found.Environments)
        {
            var name = environment switch
            {
                { Duration: { } duration } => $"{environment.Name} (lasting {Wording.Number(duration, 7)})",
                { Share: { } share } => $"{environment.Name} ({Wording.Percent(share)} of the time)",
                _ => environment.Name,
            };
            if (environment.Events.Count > 0)
                page.Table($"{name}, events:", environment.Events.Select(text => new[] { text }));
            foreach (var matrix in environment.Matrices)
                Matrix($"{name}, {matrix.Name}:", @"to \ from", matrix);
        }
        if (found.Switching is { } switching)
            Matrix("Switching:", @"from \ to", switching);
        page.Warnings(found.Warnings);
    }
}
