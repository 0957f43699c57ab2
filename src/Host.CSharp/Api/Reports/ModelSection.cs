namespace PopFun.Reports;

/// <summary>The model as it was understood. A large one is shown in part, so that it does not swamp the page.</summary>
internal static class ModelSection
{
    private const int MostColumns = 12, MostMatrices = 16, MostRows = 40, LongestText = 400;

    public static void Write(Html page, Model model, ModelDescription description)
    {
        page.Add("h2", "The model");
        if (model.Compartments.Count > 0)
            FlowSection.Write(page, model, isLinearised: description.Environments.Count > 0);
        else if (LifeCycleChart.Of(model, description) is { } chart)
            page.AddFigure(chart, $"The life cycle, with every passage that is possible{(description.Environments.Count > 1 ? " in any environment" : "")}.");
        var facts = model.Stages.Count == 0 ? description.Facts : [new("stages", string.Join(", ", model.Stages)), .. description.Facts];
        Listing(page, null, [], [.. facts.Select(fact => new[] { fact.Name, fact.Text })]);
        Listing(page, null, ["Parameter", "Value"], [.. description.Parameters.Select(fact => new[] { fact.Name, fact.Text })]);
        Listing(page, null, ["Environment", model.IsRandom ? "Share of the time" : "Duration"], [
            .. description.Environments.Where(each => description.Environments.Count > 1 && (each.Share ?? each.Duration) is not null).Select(each => new[]
            {
                each.Name, each.Share is { } share ? Wording.Percent(share) : Wording.Number(each.Duration ?? 0, 7),
            }),
        ]);
        if (description.Switching is { } chain)
            Matrix(page, "Switching, from each row's environment to each column's", chain);

        var room = model.Stages.Count > MostColumns ? 2 : MostMatrices;
        var shown = description.Environments.Take(room / Math.Max(1, description.Environments.ElementAtOrDefault(0)?.Matrices.Count ?? 1)).ToArray();
        if (shown.Any(environment => environment.Matrices.Count > 0))
            page.Add("p", "In each matrix, columns are the stage now and rows the stage next.", "aside");
        foreach (var environment in shown)
        {
            var where = description.Environments.Count > 1 ? $" in {environment.Name}" : "";
            Listing(page, $"Events{where}", [], [.. environment.Events.Select(text => new[] { text })]);
            foreach (var matrix in environment.Matrices)
                Matrix(page, char.ToUpperInvariant(matrix.Name[0]) + matrix.Name[1..] + where, matrix);
        }
        Remainder(page, description.Environments.Count - shown.Length, "environments");
    }

    /// <summary>The cells that are not zero.</summary>
    public static IEnumerable<(int Row, int Column)> Cells(MatrixDescription matrix) =>
        from column in Enumerable.Range(0, matrix.ColumnNames.Count)
        from row in Enumerable.Range(0, matrix.RowNames.Count)
        where matrix.Values[row, column] != 0 || matrix.Formulas[row, column] is not null
        select (row, column);

    private static void Matrix(Html page, string caption, MatrixDescription matrix)
    {
        string Cell(int row, int column) => Shortened(matrix.Formulas[row, column] ?? Wording.Number(matrix.Values[row, column], matrix.ColumnNames.Count > 8 ? 3 : 5));
        if (Math.Max(matrix.RowNames.Count, matrix.ColumnNames.Count) <= MostColumns)
        {
            page.AddTable(
                caption, ["", .. matrix.ColumnNames],
                matrix.RowNames.Select((name, row) => matrix.ColumnNames.Select((_, column) => Cell(row, column)).Prepend(name)), "matrix");
            return;
        }
        page.AddTable(
            $"{caption}: the cells that are not zero", ["Row", "Column", "Value"],
            Cells(matrix).Take(MostColumns).Select(cell => new[] { matrix.RowNames[cell.Row], matrix.ColumnNames[cell.Column], Cell(cell.Row, cell.Column) }), "matrix");
        Remainder(page, Cells(matrix).Count() - MostColumns, "cells");
    }

    private static void Listing(Html page, string? caption, string[] headings, string[][] rows)
    {
        page.AddTable(caption, headings, rows.Take(MostRows).Select(row => row.Select(Shortened)));
        Remainder(page, rows.Length - MostRows, "rows");
    }

    private static void Remainder(Html page, int count, string things) =>
        page.Add("p", count > 0 ? $"Further {things} left out: {count}. The command “popfun check --format yaml” writes the whole model." : null, "aside");

    private static string Shortened(string text) => text.Length > LongestText ? $"{text[..LongestText]}…" : text;
}
