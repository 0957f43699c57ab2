namespace PopFun.Cli;

/// <summary>The disease-free state of a compartment model, in an overview.</summary>
internal static class DiseaseFreeText
{
    /// <summary>A wider table belongs in a file.</summary>
    private const int MostColumns = 8;

    public static void Write(Page page, Answers answers)
    {
        var means = answers.Entries("diseaseFree").Where(entry => entry.Value > 0).ToList();
        if (means.Count == 0)
            return;
        var shown = means.Take(MostColumns).Select(entry => entry.Stage ?? "").ToList();
        var course = answers.Entries("diseaseFreeProfile").Where(entry => shown.Contains(entry.Stage ?? "")).GroupBy(entry => entry.At ?? 0).ToList();
        page.Table(answers.Number("startGrowthRate") is null ? "The disease-free state, at which the infection is introduced:" : "The disease-free state of the long run:",
        [
            [course.Count > 0 ? "time" : "", .. shown],
            .. course.Select(phase => (string[])[Wording.Number(phase.Key, 4), .. phase.Select(entry => Wording.Number(entry.Value, 6))]),
            ["mean", .. means.Take(MostColumns).Select(entry => Wording.Number(entry.Value, 6))],
        ]);
        if (means.Count > shown.Count)
            page.Paragraph($"These are {shown.Count} of {means.Count} compartments that are not empty; {Flags.Csv} gives them all.");
    }
}
