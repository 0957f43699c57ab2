namespace PopFun.Cli;

internal sealed class CheckCommand : ModelCommand
{
    public CheckCommand()
        : base("check", "Validate a model, and show it as it was understood.", "check example:deer-harvest",
            "check wet.csv dry.csv --switching independent --birth-rows 1 --format yaml -o model.yaml")
    {
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions("text", "json", "csv", "yaml");
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        var model = run.Compute(Load(run, arguments).Validate);
        if (run.Format == "yaml")
        {
            run.Output.Write(model.ToYaml());
            return Exit.Done;
        }
        var found = model.Describe();
        run.Print(Document.Of(found, model), page => WriteText(page, found));
        return run.Illustrate(Exit.Done, _ => Figures.Diagram(model));
    }

    /// <summary>Each cell's formula, or else its number.</summary>
    private static void WriteText(Page page, ModelDescription found)
    {
        void Matrix(string title, string corner, MatrixDescription matrix) => page.Table(title,
        [
            [corner, .. matrix.ColumnNames],
            .. matrix.RowNames.Select((name, row) => (string[])[name, .. matrix.ColumnNames.Select((_, column) => matrix.Formulas[row, column] ?? Wording.Number(matrix.Values[row, column], 7))]),
        ]);
        var state = found.Warnings.Any(warning => warning.Code == "refused") ? "opens, but its questions are refused for the reason below" : "is valid";
        page.Headline($"The model {state}. {found.Summary}.");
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
