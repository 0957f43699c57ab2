namespace PopFun.Reports;

/// <summary>The peak and the size of a compartment model's whole outbreak, which may end long after the figure of its paths.</summary>
internal static class OutbreakSection
{
    public static void Write(Html page, Model model, Question settings, Inquiry inquiry)
    {
        if (model.Infected.Count == 0)
            return;
        var question = Question.Of("peak", "peakTime", "infections") with { Paths = settings.Paths ?? 200, Individuals = settings.Individuals };
        if (inquiry.Ask("The whole outbreak", null, run => model.Ask(question, run)) is not { } answers)
            return;
        page.Add("h2", "The whole outbreak");
        if (Wording.Quantities(answers) is { Count: > 0 } quantities)
            ResultSections.Numbers(page, quantities);
        foreach (var warning in answers.Warnings)
            page.Add("p", warning.Message, "aside");
    }
}
