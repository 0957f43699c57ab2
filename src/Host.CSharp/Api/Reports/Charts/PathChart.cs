using OxyPlot;
using OxyPlot.Axes;

namespace PopFun.Reports;

/// <summary>The fan of paths against their mean.</summary>
internal static class PathChart
{
    private const int MostTimes = 1500;

    public static Chart Of(SimulationResult result, Model model) => ActionMarks.Add(Sizes(result, model), model, result.Series[^1].Time);

    private static Chart Sizes(SimulationResult result, Model model)
    {
        var stride = (result.Series.Count + MostTimes - 1) / MostTimes;
        var series = result.Series.Where((_, time) => time % stride == 0 || time == result.Series.Count - 1).ToArray();
        var chart = new Chart("Population size through time");
        chart.AddAxis(AxisPosition.Bottom, Curves.TimeTitle(model)).MinimumMajorStep = model.Time == TimeKind.Discrete ? 1 : 0;
        if (result.Peaks.Count > 0)
            return WithPeaks(chart, result, series, model);
        var (place, isLog) = AddSizeAxis(chart, series, model.Infected.Count > 0);

        if (series.Any(row => row.Quantiles is [var low, .., var high] && low.Size < high.Size))
        {
            var levels = series[0].Quantiles;
            for (var (low, high) = (0, levels.Count - 1); low < high; low++, high--)
            {
                chart.AddBand(
                    [.. series.Select(row => (row.Time, place(row.Quantiles[low].Size), place(row.Quantiles[high].Size)))],
                    OxyColor.Interpolate(OxyColors.White, Palette.Blue, 0.16 + 0.2 * low),
                    $"{Wording.Percent(levels[high].Level - levels[low].Level)} of paths");
            }
            chart.AddLine(series.Select(row => new DataPoint(row.Time, place(row.Quantiles[levels.Count / 2].Size))), Palette.Blue, "Median");
        }
        var isAlone = chart.Plot.Series.Count == 0;
        chart.AddLine(
            series.Select(row => new DataPoint(row.Time, isLog ? row.LogMean / Math.Log(10) : row.Mean)),
            isAlone ? Palette.Blue : Palette.Vermilion, isAlone ? null : "Mean", isAlone ? LineStyle.Solid : LineStyle.Dash);
        if (series[0].Deterministic is not null)
            chart.AddLine(series.Select(row => new DataPoint(row.Time, place(row.Deterministic ?? 0))), Palette.Ink, "Deterministic model", LineStyle.Dot);
        return chart;
    }

    /// <summary>The one path of some flows, drawn through its peaks.</summary>
    private static Chart WithPeaks(Chart chart, SimulationResult result, Snapshot[] series, Model model)
    {
        chart.AddAxis(AxisPosition.Left, model.Infected.Count > 0 ? "Individuals" : "Population size").Minimum = Floor(series);
        OxyColor[] colours = [Palette.Blue, Palette.Ink, Palette.Grey];
        // Predators and prey say more apart than in their total.
        if (model.Infected.Count == 0 && result.Peaks is [{ Stages: { Count: > 1 } names }] && names.Count <= colours.Length && names.Count == series[0].Stages.Count)
        {
            foreach (var (index, name) in names.Index())
                chart.AddLine(series.Select(row => new DataPoint(row.Time, row.TotalOf([name]))), colours[index], name);
            return chart;
        }
        foreach (var (index, peak) in result.Peaks.Index())
        {
            var stages = peak.Stages.ToHashSet();
            var points = series.Select(row => new DataPoint(row.Time, row.TotalOf(stages))).Append(new(peak.Time, peak.Size));
            var label = model.InfectedPopulations.FirstOrDefault(each => stages.SetEquals(each.Stages))?.Label;
            chart.AddLine(points.OrderBy(point => point.X), colours[index % colours.Length], label);
            if (peak.IsInside(series))
                chart.AddMark(peak.Time, peak.Size, $"Peak of {Wording.Number(peak.Size, 4)}");
        }
        return chart;
    }

    /// <summary>The axis begins at 0, unless the rates have taken a size below it.</summary>
    private static double Floor(Snapshot[] series) =>
        series.Any(row => row.Stages.Any(stage => stage.Mean < 0) || row.Quantiles.Any(quantile => quantile.Size < 0)) ? double.NaN : 0;

    private static (Func<double, double> Place, bool IsLog) AddSizeAxis(Chart chart, Snapshot[] series, bool isEpidemic)
    {
        var exponents = series.Select(row => row.LogMean / Math.Log(10))
            .Concat(series.SelectMany(row => row.Quantiles).Select(quantile => Math.Log10(quantile.Size)))
            .Where(double.IsFinite).DefaultIfEmpty(0).ToArray();
        var (lowest, highest) = (exponents.Min(), exponents.Max());
        var hasEnded = series.Any(row => row.Extinct > 0) && highest < 4;
        if ((highest - lowest <= 2 || hasEnded || isEpidemic || Floor(series) != 0) && Math.Abs(highest) <= 100)
        {
            chart.AddAxis(AxisPosition.Left, isEpidemic ? "Individuals" : "Population size").Minimum = Floor(series);
            return (size => size, false);
        }
        var axis = chart.AddExponentAxis("Population size");
        var margin = Math.Max(0.04 * (highest - lowest), 1 - (highest - lowest) / 2);
        (axis.Minimum, axis.Maximum) = (lowest - margin, highest + margin);
        // Paths that have died out, or overflowed, run off the edge.
        return (size => Math.Clamp(Math.Log10(size), axis.Minimum - (highest - lowest), axis.Maximum + (highest - lowest)), true);
    }
}
