using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace PopFun.Reports;

/// <summary>The causes of a difference as bars, the largest on top, each with its error as a line.</summary>
internal static class ContributionChart
{
    private const int MostBars = 14;

    public static Chart Of(ComparisonResult result) =>
        Bars($"Contribution to the difference in {result.Key.Label}", [new("the whole difference", result.Difference), .. result.Largest(MostBars).Reverse()], hasWhole: true);

    /// <summary>From the bottom up. With <paramref name="hasWhole"/>, the first is the sum of the others.</summary>
    public static Chart Bars(string title, NamedEstimate[] bars, bool hasWhole)
    {
        var labels = bars.Select(bar => Lines(Chart.Label(bar.Name, 76), Chart.IsNarrow ? 24 : 76)).ToArray();
        var chart = new Chart(title, 90 + (10 + 16 * labels.Max(lines => lines.Count)) * bars.Length);
        var names = chart.AddNamedAxis(AxisPosition.Left, "", [.. bars.Select(bar => bar.Name)]);
        names.LabelFormatter = place => string.Join('\n', labels.ElementAtOrDefault((int)Math.Round(place)) ?? []);
        var across = chart.AddAxis(AxisPosition.Bottom, title);
        (across.MinimumPadding, across.MaximumPadding) = (0.04, 0.04);
        (across.MajorGridlineStyle, across.IntervalLength) = (LineStyle.Solid, 80);
        var series = new RectangleBarSeries { StrokeThickness = 0 };
        chart.Plot.Series.Add(series);
        foreach (var (place, (_, amount)) in bars.Index())
        {
            series.Items.Add(new(0, place - 0.36, amount.Value, place + 0.36) { Color = hasWhole && place == 0 ? Palette.Grey : amount.Value < 0 ? Palette.Vermilion : Palette.Blue });
            if (double.IsFinite(amount.Error) && amount.Error > 1e-3 * Math.Abs(amount.Value))
                chart.AddLine([new(amount.Value - amount.Error, place), new(amount.Value + amount.Error, place)], Palette.Ink);
        }
        chart.Plot.Annotations.Add(new LineAnnotation { Type = LineAnnotationType.Vertical, X = 0, Color = Palette.Ink, LineStyle = LineStyle.Solid });
        return chart;
    }

    /// <summary>A text broken between its words.</summary>
    private static List<string> Lines(string text, int longest)
    {
        List<string> lines = [];
        for (; text.Length > longest && text.LastIndexOf(' ', longest) is > 0 and var gap; text = text[(gap + 1)..])
            lines.Add(text[..gap]);
        return [.. lines, text];
    }
}
