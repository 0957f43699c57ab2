namespace PopFun.Cli;

/// <summary>Rows as text. They are held back between flushes, so that the widths of the columns suit them.</summary>
internal sealed class RowTable(Page page, IReadOnlyList<Key> keys)
{
    private const int NumberWidth = 11;
    private readonly List<string[]> held = [];
    private readonly OrderedDictionary<string, Warning> notes = [];
    private bool isBegun;

    public void Write<T>(IEnumerable<Row<T>> rows)
    {
        foreach (var row in rows)
            Add(row);
        if (!isBegun && held.Count == 0)
        {
            page.Paragraph("There are no rows.");
            return;
        }
        Flush();
        page.Paragraph(notes.Count > 0 ? "The notes, each as on the first row that has it:" : null);
        page.Warnings([.. notes.Values]);
        page.Paragraph("The model's numbers are taken as exact. --format csv gives the errors of the computation.");
    }

    public void Flush()
    {
        if (isBegun)
            page.Continue(held);
        else
            page.Table(null, held);
        isBegun = true;
        held.Clear();
    }

    private void Add<T>(Row<T> row)
    {
        if (!isBegun && held.Count == 0)
            held.Add([.. row.Key.Select(part => part.Name), .. keys.Select(key => key.Name.PadRight(NumberWidth)), "notes"]);
        string[] cells = row.Result?.Answers is { } answers
            ? [.. keys.Select(key => AnswersText.Show(answers[key.Name])), Wording.Codes(answers.Warnings)]
            : [$"failed: {Flags.Word(string.Join(' ', row.Problems))}"];
        held.Add([.. row.Key.Select(part => AnswersText.Show(part.Value)), .. cells]);
        foreach (var warning in row.Result?.Warnings ?? [])
            notes.TryAdd(warning.Code, warning);
    }
}
