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

    /// <summary>What the marks mean, for the caption of figures that have no legend.</summary>
    public static string Caption(Model model, double until) =>
        Core.Simulation.actionTimes(model.Inner, null, until, 1).IsEmpty ? "" : " Triangles mark its releases, squares its culls, and circles its moves.";

    /// <summary>With a <paramref name="group"/>, it marks only the actions there, and adds no legend.</summary>
    public static Chart Add(Chart chart, Model model, double until, string? group = null)
    {
        var marks = Core.Simulation.actionTimes(model.Inner, group is null ? null : new(group), until, MostMarks);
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
                Title = group is not null ? null : chart.Named(marks.Length < MostMarks ? name : $"{name} (the first)"),
            };
            series.Points.AddRange(kind.Select(mark => new ScatterPoint(mark.Item1, 0.025 + 0.04 * row)));
            chart.Plot.Series.Add(series);
        }
        return chart;
    }
}
