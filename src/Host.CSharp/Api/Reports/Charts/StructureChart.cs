using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace PopFun.Reports;

/// <summary>The stable structure, or the reproductive value, through the seasons.</summary>
internal static class StructureChart
{
    private const int MostBars = 40;

    /// <summary>Seasons may have different stages, which are matched by name.</summary>
    public static Chart OfSeasons(string across, IReadOnlyList<SeasonStructure> seasons)
    {
        if (seasons is [var only])
            return OfStages(only);
        var stages = seasons.SelectMany(season => season.Stages).Distinct().ToArray();
        var shares = seasons.Select(season => season.Stages.Zip(season.Shares).ToDictionary()).ToArray();
        var names = seasons.Select(season => season.Environment).ToArray();
        if (stages.Length > Palette.Count || seasons.Count > MostBars)
            return HeatMap.Of("Share of the population", new("Stage", stages), new(across, names), (stage, season) => shares[season].GetValueOrDefault(stages[stage]));

        var chart = new Chart("The shares of the stages through the seasons");
        chart.AddNamedAxis(AxisPosition.Bottom, across, names);
        var axis = chart.AddAxis(AxisPosition.Left, "Share of the population");
        (axis.Minimum, axis.Maximum) = (0, 1);
        var heights = new double[seasons.Count];
        foreach (var (index, stage) in stages.Index())
        {
            var bars = Bars(Palette.Series(index), chart.Named(stage));
            for (var season = 0; season < seasons.Count; season++)
                bars.Items.Add(new(season - 0.45, heights[season], season + 0.45, heights[season] += shares[season].GetValueOrDefault(stage)));
            chart.Plot.Series.Add(bars);
        }
        return chart;
    }

    /// <summary>One curve over the ages for each of a few times.</summary>
    public static Chart OfAges(string quantity, IReadOnlyList<double> ages, IReadOnlyList<Phase> phases, Func<Phase, IReadOnlyList<double>> values)
    {
        var chart = new Chart($"{quantity} by age", 300);
        chart.AddAxis(AxisPosition.Bottom, "Age");
        chart.AddAxis(AxisPosition.Left, quantity).Minimum = 0;
        foreach (var (index, phase) in phases.Index())
        {
            chart.AddLine(
                ages.Zip(values(phase), (age, value) => new DataPoint(age, value)),
                Palette.Series(index), phases.Count > 1 ? $"t = {Wording.Number(phase.Time, 4)}" : null, Palette.Pattern(index));
        }
        return chart;
    }

    private static Chart OfStages(SeasonStructure structure)
    {
        var chart = new Chart("The shares of the stages", 300);
        chart.AddNamedAxis(AxisPosition.Bottom, "Stage", structure.Stages);
        chart.AddAxis(AxisPosition.Left, "Share of the population").Minimum = 0;
        var bars = Bars(Palette.Blue, null);
        bars.StrokeThickness = 0;
        foreach (var (stage, share) in structure.Shares.Index())
            bars.Items.Add(new(stage - 0.4, 0, stage + 0.4, share));
        chart.Plot.Series.Add(bars);
        return chart;
    }

    private static RectangleBarSeries Bars(OxyColor colour, string? name) =>
        new() { FillColor = colour, StrokeColor = OxyColors.White, StrokeThickness = 1, Title = name };
}
