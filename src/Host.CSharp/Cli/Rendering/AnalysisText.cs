namespace PopFun.Cli;

internal static class AnalysisText
{
    /// <summary>A longer table of stages belongs in a file.</summary>
    private const int MostRows = 40;

    public static void Write(Page page, AnalysisResult result, Model model, Answers? answers = null)
    {
        page.Headline(Wording.Summary(result, model));
        page.Paragraph(Wording.BreakEven(result));
        page.Paragraph(Wording.WhatR0Counts(result, model));
        page.Paragraph(Wording.MisleadingMean(result, model));
        page.Paragraph(Wording.Chances(model));
        page.Paragraph(Wording.Bootstrap(result) ?? (Wording.Unspoken(model) is { } doubt ? Flags.Word(doubt) : null));
        var estimates = Wording.Quantities(result, model);
        page.Estimates(estimates);
        if (answers is not null)
            DiseaseFreeText.Write(page, answers);
        if (result is { Structure: { } seasons, Profile: null })
            WriteStructure(page, seasons, model, result.Outlook is null ? "The stable population" : "The stable population while it is rare");
        if (result.Profile is { } phases)
            WriteProfile(page, phases, result.Ages.Count > 0 ? [.. result.Ages.Select(age => $"age {Wording.Number(age, 3)}")] : model.Stages);
        page.Warnings([.. Wording.Untold(result.Warnings).Where(warning => warning.Code != "mean-misleads")]);
        page.Paragraph(Wording.Caveat(estimates.Any(each => each.Estimate.IsSampled)));
    }

    private static void WriteStructure(Page page, IReadOnlyList<SeasonStructure> seasons, Model model, string title)
    {
        List<string[]> rows = [["season", "stage", "share", "reproductive value"]];
        foreach (var season in seasons)
        {
            for (var stage = 0; stage < season.Stages.Count; stage++)
            {
                var share = Wording.Percent(season.Shares[stage]);
                rows.Add([stage == 0 ? season.Environment : "", season.Stages[stage], share, Wording.Number(season.ReproductiveValue[stage], 4)]);
            }
        }
        if (rows.Count > MostRows)
            page.Paragraph($"The stable structure and the reproductive values are in {Flags.Csv} and {(Flags.IsShell ? "--format json" : "the result's fields")}.");
        else if (seasons.Count > 1)
            page.Table($"{title}, as each season begins:", rows);
        else if (rows.Count > 2)
            page.Table(model.Period is null ? $"{title}:" : $"{title}, as the period begins:", rows.ConvertAll(row => row[1..]));
    }

    private static void WriteProfile(Page page, IReadOnlyList<Phase> phases, IReadOnlyList<string> labels)
    {
        const int mostColumns = 9;
        var shown = Page.Spread(labels.Count, mostColumns);
        void Table(string title, Func<Phase, IReadOnlyList<double>> part) => page.Table(title,
        [
            ["time", .. shown.Select(index => labels[index])],
            .. phases.Select(phase => (string[])[Wording.Number(phase.Time, 4), .. shown.Select(index => Wording.Number(part(phase)[index], 4))]),
        ]);
        Table("The stable structure through the period:", phase => phase.Structure);
        Table("Reproductive value through the period:", phase => phase.ReproductiveValue);
        if (shown.Length < labels.Count)
            page.Paragraph($"These are {shown.Length} of {labels.Count} columns; {Flags.Csv} gives them all.");
    }
}
