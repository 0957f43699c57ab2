namespace PopFun.Cli;

/// <summary>Any keys as text, from what the catalogue says of them.</summary>
internal static class AnswersText
{
    /// <summary>A longer table belongs in a file.</summary>
    private const int MostRows = 40;

    public static void Write(Page page, Answers answers, Question question)
    {
        page.Paragraph(Wording.TypeControl(answers, question));
        page.Paragraph(Wording.ShortRun(answers));
        var estimates = Wording.Quantities(answers);
        if (estimates.Count > 0)
            page.Estimates(estimates);
        var others = answers.Keys.Where(key => answers[key.Name] is null or string or bool).ToList();
        string Absent(Key key) => answers.WasStopped(key.Name) ? "not known: the run was cut short"
            : answers.Warnings.Any(warning => warning.Code is "needs-until" or "no-paths") ? "not given: see below"
            : answers.IsExplained(key.Name) ? "none: see the note" : "none for this model";
        if (others.Count > 0)
            page.Table(null, others.Select(key => answers[key.Name] is { } word ? [key.Name, Show(word)] : new[] { Label(key), Absent(key) }));
        foreach (var key in answers.Keys.Where(key => key.IsNested && answers[key.Name] is not null))
            WriteEntries(page, key, answers.Entries(key.Name));
        page.Warnings(answers.Warnings);
        page.Paragraph(Wording.Caveat(estimates.Any(each => each.Estimate.IsSampled)));
    }

    private static string Label(Key key) => key.Label.StartsWith("the ", StringComparison.Ordinal) ? key.Label[4..] : key.Label;

    public static string Show(object? value) => value switch
    {
        Estimate estimate => estimate.HasDigit ? estimate.Rounded(6) : "not known",
        double number => Wording.Number(number, 10),
        IReadOnlyList<object?> list => Wording.Bracketed(list, number => Wording.Number(number, 3)),
        bool flag => flag ? "yes" : "no",
        _ => value as string ?? "-",
    };

    /// <summary>The plain numbers of a key that has many. Those with errors of their own are in the table of estimates.</summary>
    public static void WriteEntries(Page page, Key key, IReadOnlyList<ResultEntry> entries)
    {
        var plain = entries.Where(entry => entry.Estimate is null).ToList();
        if (entries.Count == 0 || plain.Count > MostRows)
        {
            page.Paragraph($"For {key.Label}, {(Flags.IsShell ? "add --format json" : $"see the result's field {key.Name}")}.");
            return;
        }
        var hasLabels = plain.Exists(entry => entry.Label != key.Label);
        string[] Row(ResultEntry entry) =>
        [
            .. new[] { hasLabels ? entry.Label : null, entry.Environment, entry.At is { } at ? Wording.Number(at, 4) : null, entry.Stage }.OfType<string>(),
            Wording.Number(entry.Value, 4),
        ];
        if (plain.Count > 0)
            page.Table($"{Wording.Sentence(key.Label)}:", plain.Select(Row));
    }
}
