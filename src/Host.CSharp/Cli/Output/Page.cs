namespace PopFun.Cli;

/// <summary>Text for a person: paragraphs and tables, with an empty line between them. Each is also added to any <paramref name="blocks"/>.</summary>
internal sealed class Page(TextWriter output, List<Block>? blocks = null)
{
    private const int Width = 100;

    private readonly List<int> columns = [];
    private bool isBegun;

    /// <summary>About <paramref name="most"/> of the positions below <paramref name="count"/>, at a round step, with the last.</summary>
    public static int[] Spread(int count, int most)
    {
        var step = 1;
        for (var turn = 0; (count - 1) / step >= most; turn++)
            step = turn % 3 == 1 ? step / 2 * 5 : step * 2;
        return [.. Enumerable.Range(0, count).Where(index => index % step == 0 || index == count - 1)];
    }

    /// <summary>On one line however long, so that it can be copied whole.</summary>
    public void Headline(string sentence)
    {
        Separate();
        Record("headline", sentence);
        output.WriteLine(Wording.Escape(sentence));
    }

    public void Paragraph(string? text)
    {
        if (text is null)
            return;
        Separate();
        Record("paragraph", text);
        Wrap(text, "");
    }

    public void Table(string? title, IEnumerable<string[]> rows)
    {
        Separate();
        Record("table", title);
        if (title is not null)
            Wrap(title, "");
        columns.Clear();
        Continue([.. rows]);
    }

    /// <summary>Adds rows to the last table, whose columns only ever widen. A row's last cell takes the room it needs.</summary>
    public void Continue(List<string[]> rows)
    {
        var escaped = rows.ConvertAll(row => Array.ConvertAll(row, Wording.Escape));
        blocks?[^1].Rows.AddRange(escaped.Select(row => Array.ConvertAll(row, cell => cell.Trim())));
        foreach (var row in escaped)
        {
            for (var index = 0; index < row.Length - 1; index++)
            {
                if (index == columns.Count)
                    columns.Add(0);
                columns[index] = Math.Max(columns[index], row[index].Length);
            }
        }
        foreach (var row in escaped)
        {
            for (var index = 0; index < row.Length - 1; index++)
                row[index] = row[index].PadRight(columns[index]);
            output.WriteLine($"  {string.Join("  ", row)}".TrimEnd());
        }
    }

    public void Estimates(IReadOnlyList<NamedEstimate> estimates)
    {
        List<string[]> rows = [["", "value", "error", "method"]];
        foreach (var (name, estimate) in estimates)
        {
            var error = estimate.Error == 0 ? "exact" : $"± {Wording.Number(estimate.Error, 2)}";
            if (!estimate.HasDigit)
                error = double.IsFinite(estimate.Error) ? $"{Wording.Number(estimate.Value - estimate.Error, 2)} to {Wording.Number(estimate.Value + estimate.Error, 2)}" : "";
            rows.Add([name, estimate.HasDigit ? estimate.Rounded(10) : "not known", error, estimate.Converged ? estimate.Method : $"{estimate.Method}, not converged"]);
        }
        Table(null, rows);
    }

    public void Warnings(IReadOnlyList<Warning> warnings)
    {
        if (warnings.Count > 0)
            Separate();
        foreach (var note in warnings.Select(warning => $"Note ({warning.Code}): {Flags.Word(warning.Message)}"))
        {
            Record("note", note);
            Wrap(note, "  ");
        }
    }

    private void Record(string kind, string? text) => blocks?.Add(new(kind, text is null ? null : Wording.Escape(text)));

    private void Separate()
    {
        if (isBegun)
            output.WriteLine();
        isBegun = true;
    }

    private void Wrap(string text, string indent)
    {
        var rest = Wording.Escape(text);
        while (rest.Length > Width && rest.LastIndexOf(' ', Width) is var gap && gap > indent.Length)
        {
            output.WriteLine(rest[..gap]);
            rest = indent + rest[(gap + 1)..];
        }
        output.WriteLine(rest);
    }
}
