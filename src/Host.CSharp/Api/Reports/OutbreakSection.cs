namespace PopFun.Reports;

/// <summary>The peak and the size of a compartment model's outbreak: up to the time that was asked for, or else to its end.</summary>
internal static class OutbreakSection
{
    public static void Write(Html page, Model model, Question settings, Inquiry inquiry)
    {
        ArrivalSection.WriteOutbreak(page, model, settings, inquiry);
        if (model.Infected.Count == 0)
            return;
        var question = Question.Of("peak", "peakTime", "infections") with
        {
            Until = settings.Until,
            Paths = settings.Paths ?? 200,
            Individuals = settings.Individuals,
            Cases = settings.Cases,
        };
        var title = settings.Until is { } until ? $"The outbreak in the first {Wording.Duration(until, 0, 10, model)}" : "The whole outbreak";
        if (inquiry.Ask(title, null, run => model.Ask(question, run)) is not { } answers)
            return;
        page.Add("h2", title);
        if (Wording.Quantities(answers) is { Count: > 0 } quantities)
            ResultSections.Numbers(page, quantities);
        foreach (var warning in answers.Warnings)
            page.Add("p", Wording.WithFlags(warning.Message), "aside");
    }
}
