namespace PopFun.Reports;

/// <summary>The figures of a model with a continuous trait.</summary>
internal static class KernelSection
{
    public static void Write(Html page, ReportData found)
    {
        var (model, question) = (found.Model, KernelCharts.Keys with { At = found.Analysis.Answers?.FrozenAt });
        if (!model.Inner.HasTrait || found.Ask("The kernel", null, run => model.Ask(question, run)) is not { } answers)
            return;
        var charts = KernelCharts.Of(answers, model);
        page.Add("h2", charts.Count > 0 ? "The kernel" : null);
        page.Add(
            "p",
            model.IsRandom && charts.Count > 0
                ? "The mean kernel averages the environments, with each varying value at its median. It shows a typical year, and its λ is not the stochastic one."
                : null,
            "aside");
        foreach (var (chart, caption) in charts)
            page.AddFigure(chart, caption);
    }
}
