namespace PopFun.Cli;

/// <summary>
/// Rows as text that fits a terminal. They are held back between flushes, so that the widths of the columns suit them.
/// The first of them decide which key columns there is room for.
/// </summary>
internal sealed class RowTable(Page page, IReadOnlyList<Key> keys)
{
    private const int LineWidth = 120, NumberWidth = 11, LongestKey = 28, ShortestCut = 12, NotesWidth = 24, MostFailures = 3, Gap = 2;
    private readonly List<(string[] Key, string[] Cells)> held = [];
    private readonly OrderedDictionary<string, Warning> notes = [];
    private readonly List<string> failures = [];
    private string[] headings = [];
    private int[]? shown;
    private int[] widths = [];
    private int keyWidth = LongestKey;

    public void Write<T>(IEnumerable<Row<T>> rows)
    {
        foreach (var row in rows)
        {
            var answers = row.Result?.Answers;
            Add(row.Columns(), answers is null ? null : name => answers[name], answers?.Warnings ?? [],
                string.Join(' ', row.Problems.Select(problem => problem.Cause)), string.Join(' ', row.Problems));
        }
        End();
    }

    public void Write(IEnumerable<JoinedRow> rows)
    {
        foreach (var row in rows)
            Add(row.Key.Select(part => (part.Key, part.Value)), row.Values is { } values ? values.GetValueOrDefault : null, row.Warnings, row.Error ?? "", row.Error ?? "");
        End();
    }

    private void End()
    {
        Flush();
        if (shown is null)
        {
            page.Paragraph("There are no rows.");
            return;
        }
        if (shown.Length < headings.Length)
            page.Paragraph($"These are {shown.Length} of the {headings.Length} key columns; --format csv gives them all.");
        page.Paragraph(failures.Count > 0 ? "The first failures, in full:" : null);
        failures.ForEach(page.Paragraph);
        page.Paragraph(notes.Count > 0 ? "The notes, each as on the first row that has it:" : null);
        page.Warnings([.. notes.Values]);
        page.Paragraph("The model's numbers are taken as exact. --format csv gives the errors of the computation.");
    }

    public void Flush()
    {
        if (held.Count == 0)
            return;
        var isFirst = shown is null;
        if (isFirst)
            held.Insert(0, (headings, [.. keys.Select(key => key.Name.PadRight(LeastWidth(key))), "notes"]));
        var columns = shown ??= Choose();
        var lines = held.ConvertAll(row => (string[])[.. columns.Select(column => Cut(row.Key[column], keyWidth)), .. row.Cells]);
        Fit(lines, columns.Length + keys.Count);
        if (isFirst)
            page.Table(null, lines);
        else
            page.Continue(lines);
        held.Clear();
    }

    /// <summary>A later row of a crowded model may have the longest verdict.</summary>
    private int LeastWidth(Key key) => key.Name == "verdict" && keys.Any(other => other.Name == "longRunSize") ? "depends-on-start".Length : NumberWidth;

    private static string Cut(string text, int width) =>
        text.Length <= width ? text : $"{text[..(char.IsHighSurrogate(text[width - 4]) ? width - 4 : width - 3)]}...";

    /// <summary>As many key columns as fit beside the answers, those that tell the rows apart first.</summary>
    private int[] Choose()
    {
        var room = LineWidth - Gap - NotesWidth - keys.Select((_, index) => Gap + held.Max(row => row.Cells.Length > 1 ? row.Cells[index].Length : 0)).Sum();
        int Width(List<int> columns) => columns.Sum(column => Gap + Math.Min(keyWidth, held.Max(row => row.Key[column].Length)));
        var chosen = new List<int>();
        foreach (var column in Enumerable.Range(0, headings.Length).OrderBy(column => held.Skip(1).All(row => row.Key[column] == held[1].Key[column])))
        {
            if (chosen.Count >= 2 && Width([.. chosen, column]) > room)
                break;
            chosen.Add(column);
        }
        while (keyWidth > ShortestCut && Width(chosen) > room)
            keyWidth--;
        return [.. chosen.Order()];
    }

    /// <summary>Cuts each line's last cell, its notes or its failure, to the room that is left.</summary>
    private void Fit(List<string[]> lines, int columns)
    {
        Array.Resize(ref widths, columns);
        foreach (var line in lines)
        {
            for (var index = 0; index < line.Length - 1; index++)
                widths[index] = Math.Max(widths[index], line[index].Length);
        }
        foreach (var line in lines)
            line[^1] = Cut(line[^1], Math.Max(NotesWidth, LineWidth - Gap - widths.Take(line.Length - 1).Sum(width => width + Gap)));
    }

    /// <summary>A failure's cause goes in its row, and the first few failures in full below.</summary>
    private void Add(IEnumerable<(string Name, object? Value)> key, Func<string, object?>? valueOf, IReadOnlyList<Warning> warnings, string cause, string failure)
    {
        if (shown is null && held.Count == 0)
            headings = [.. key.Select(part => part.Name)];
        string[] cells = valueOf is null ? [$"failed: {Flags.Word(cause)}"] : [.. keys.Select(each => AnswersText.Show(valueOf(each.Name))), Wording.Codes(warnings)];
        held.Add(([.. key.Select(part => AnswersText.Show(part.Value))], cells));
        if (valueOf is null && failures.Count < MostFailures)
            failures.Add(Flags.Word(failure));
        foreach (var warning in warnings)
            notes.TryAdd(warning.Code, warning);
    }
}
