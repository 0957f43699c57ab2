using OxyPlot;
using OxyPlot.Axes;

namespace PopFun.Reports;

/// <summary>What a report shows of a compartment model alone.</summary>
internal static class FlowSection
{
    private const int Phases = 120;

    public static void Write(Html page, Model model, bool isLinearised)
    {
        if (FlowChart.Of(model) is { } chart)
        {
            var groups = model.Stages.Count > model.Infected.Count ? ", in each group" : "";
            page.AddFigure(chart, $"The flows{groups}. Shaded compartments are infected. A rate that is too long to show is listed below by its number.");
        }
        if (!isLinearised)
            return;
        DiseaseFree(page, model);
        page.Add("p", "The infected compartments are the stages of the model that was analysed. Its births and losses are the derivatives of the flows at the disease-free state.", "aside");
    }

    private static void DiseaseFree(Html page, Model model)
    {
        var seasonal = model.Ask(Question.Of("diseaseFreeProfile") with { Phases = Phases }).Entries("diseaseFreeProfile")
            .GroupBy(entry => entry.Stage).Where(course => course.Any(entry => entry.Value != course.First().Value)).ToArray();
        if (seasonal.Length == 0)
            return;
        var chart = new Chart("The disease-free state through the period");
        chart.AddAxis(AxisPosition.Bottom, Curves.TimeTitle(model));
        chart.AddAxis(AxisPosition.Left, "Size").Minimum = 0;
        foreach (var (index, course) in seasonal.Take(Palette.Count).Index())
            chart.AddLine(course.Select(entry => new DataPoint(entry.At ?? 0, entry.Value)), Palette.Series(index), course.Key, Palette.Pattern(index));
        var which = seasonal.Length > Palette.Count ? $"The first {Palette.Count} compartments" : "The compartments";
        page.AddFigure(chart, $"{which} that follow the seasons when nobody is infected.");
    }
}
