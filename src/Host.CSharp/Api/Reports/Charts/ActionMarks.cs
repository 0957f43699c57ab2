using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace PopFun.Reports;

/// <summary>Marks the times of a model's actions along the foot of a chart of paths.</summary>
internal static class ActionMarks
{
    /// <summary>More than these would run together, so only the first are marked.</summary>
    private const int MostMarks = 1000;

    private const string Foot = "actions";

    public static Chart Add(Chart chart, Model model, double until)
    {
        var marks = Core.Simulation.actionTimes(model.Inner, until, MostMarks);
        if (marks.IsEmpty)
            return chart;
        chart.Plot.Axes.Add(new LinearAxis { Key = Foot, Position = AxisPosition.Right, Minimum = 0, Maximum = 1, IsAxisVisible = false });
        foreach (var (row, kind) in marks.GroupBy(mark => mark.Item2).Index())
        {
            var (shape, name) = kind.Key switch
            {
                "release" => (MarkerType.Triangle, "Releases"),
                "cull" => (MarkerType.Square, "Culls"),
                _ => (MarkerType.Circle, "Moves"),
            };
            var series = new ScatterSeries
            {
                MarkerType = shape,
                MarkerSize = 3.5,
                MarkerFill = Palette.Ink,
                YAxisKey = Foot,
                Title = chart.Named(marks.Length < MostMarks ? name : $"{name} (the first)"),
            };
            series.Points.AddRange(kind.Select(mark => new ScatterPoint(mark.Item1, 0.025 + 0.04 * row)));
            chart.Plot.Series.Add(series);
        }
        return chart;
    }
}
