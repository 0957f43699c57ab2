using OxyPlot;
using OxyPlot.Axes;

namespace PopFun.Reports;

/// <summary>What becomes of each group: a table, and a small figure of its paths.</summary>
internal static class GroupSection
{
    private const int MostFigures = 12, MostRows = 40, MostTimes = 300;

    public static void Write(Html page, Model model, SimulationResult? paths, SimulationRequest? request, Inquiry inquiry)
    {
        if (paths is not { Series: [_, .., { Groups.Count: > 1 } last] } || request is null)
            return;
        page.Add("h2", "By group");
        page.Add("p", Wording.Occupancy(paths, request.Below, model));
        var table = Wording.GroupTable(paths, request.Below, model, MostRows);
        page.AddTable(null, table[0], table.Skip(1), "numbers");
        var shown = last.Groups.Index().OrderByDescending(each => paths.Series.Max(now => MeanOf(now, each.Index))).Take(MostFigures).OrderBy(each => each.Index).ToArray();
        // The same seed gives the same paths, so that each fan belongs to the table's numbers.
        var fans = paths.Paths > 1
            ? inquiry.Ask("The paths of each group", null, run => shown.Select(each => model.Simulate(request with { Count = each.Item.Stages, Individuals = request.Individuals ?? IsOfIndividuals(paths, request) }, run)).ToArray())
            : null;
        var charts = shown.Select((each, place) => Panel(paths, each.Index, fans?[place], model)).ToArray();
        var which = shown.Length < last.Groups.Count ? $"the {shown.Length} largest groups" : "each group";
        var caption = fans is null ? $"The size of {which}, each on its own scale." : $"The mean size of {which}, within 95% of its paths. Each has its own scale.";
        page.AddSheet(charts, "Size by group", caption + ActionMarks.Caption(model, last.Time));
    }

    private static bool IsOfIndividuals(SimulationResult paths, SimulationRequest request) =>
        request.Below is not null && Wording.WithoutIndividuals(paths.Warnings).Length == 0;

    private static double MeanOf(Snapshot now, int group) => now.Groups[group].Mean;

    private static Chart Panel(SimulationResult paths, int group, SimulationResult? fan, Model model)
    {
        var stride = (paths.Series.Count + MostTimes - 1) / MostTimes;
        IEnumerable<Snapshot> Thinned(SimulationResult result) => result.Series.Where((_, time) => time % stride == 0 || time == result.Series.Count - 1);
        var name = paths.Series[0].Groups[group].Name;
        var chart = new Chart($"The size of {name}", 220).WithHeading(name);
        chart.AddAxis(AxisPosition.Bottom, Curves.TimeTitle(model)).MinimumMajorStep = model.Time == TimeKind.Discrete ? 1 : 0;
        chart.AddAxis(AxisPosition.Left, "Size").Minimum = 0;
        if (fan is not null)
            chart.AddBand(Thinned(fan).Select(now => (now.Time, now.Quantiles[0].Size, now.Quantiles[^1].Size)), OxyColor.Interpolate(OxyColors.White, Palette.Blue, 0.16));
        chart.AddLine(Thinned(paths).Select(now => new DataPoint(now.Time, MeanOf(now, group))), Palette.Blue);
        return ActionMarks.Add(chart, model, paths.Series[^1].Time, name);
    }
}
