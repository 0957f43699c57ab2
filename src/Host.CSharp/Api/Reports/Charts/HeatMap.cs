using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;

namespace PopFun.Reports;

/// <summary>One direction of a heat map.</summary>
internal sealed record Side(string Title, IReadOnlyList<string> Names);

/// <summary>A table of numbers as colours.</summary>
internal static class HeatMap
{
    /// <summary>A longer side is shown in blocks, each by its value furthest from neutral.</summary>
    public const int MostCells = 60;

    /// <summary>The first row is at the top. A cell that is not finite is grey.</summary>
    public static Chart Of(string quantity, Side rows, Side columns, Func<int, int, double> cell, double neutral = 0)
    {
        var (down, across) = (Blocks(rows), Blocks(columns));
        var values = down.Select(tall => across.Select(wide =>
            tall.SelectMany(row => wide.Select(column => cell(row, column))).Where(double.IsFinite)
                .DefaultIfEmpty(double.NaN).MaxBy(value => Math.Abs(value - neutral))).ToArray()).ToArray();
        var finite = values.SelectMany(row => row).Where(double.IsFinite).Append(neutral).ToArray();
        var (lowest, highest) = (finite.Min(), finite.Max() > finite.Min() ? finite.Max() : neutral + 1);

        var chart = new Chart($"{quantity} by {rows.Title} and {columns.Title}", Math.Clamp(130 + 36 * down.Length, 240, 500));
        chart.AddNamedAxis(AxisPosition.Bottom, columns.Title, [.. across.Select(block => columns.Names[block[0]])]);
        var upright = chart.AddNamedAxis(AxisPosition.Left, rows.Title, [.. down.Select(block => rows.Names[block[0]])]);
        (upright.StartPosition, upright.EndPosition) = (1, 0);
        var scale = AddScale(chart, quantity, neutral, lowest, highest);

        var (hasRoom, reach) = (down.Length <= 14 && across.Length <= 10, Math.Max(highest - neutral, neutral - lowest));
        for (var row = 0; row < down.Length; row++)
        {
            for (var column = 0; column < across.Length; column++)
            {
                var value = values[row][column];
                if (value == neutral)
                    continue;
                var step = (int)Math.Clamp((value - lowest) / (highest - lowest) * scale.Palette.Colors.Count, 0, scale.Palette.Colors.Count - 1);
                chart.Plot.Annotations.Add(new RectangleAnnotation
                {
                    MinimumX = column - 0.5,
                    MaximumX = column + 0.5,
                    MinimumY = row - 0.5,
                    MaximumY = row + 0.5,
                    Fill = double.IsNaN(value) ? OxyColors.Silver : scale.Palette.Colors[step],
                    Text = hasRoom && !double.IsNaN(value) ? Wording.Number(value, 2) : null,
                    TextColor = Math.Abs(value - neutral) > 0.75 * reach ? OxyColors.White : Palette.Ink,
                    FontSize = 12,
                    Layer = AnnotationLayer.BelowAxes,
                    EdgeRenderingMode = EdgeRenderingMode.PreferSharpness,
                });
            }
        }
        return chart;
    }

    /// <summary>Numbers of 0 or more on equal cells of a trait, with the trait now across and the trait next upwards.</summary>
    public static Chart OfTrait(string quantity, string name, double[] middles, double[][] cells, double height)
    {
        var (chart, half) = (new Chart($"{quantity} by {name} now and next", height), (middles[1] - middles[0]) / 2);
        foreach (var axis in new[] { chart.AddAxis(AxisPosition.Bottom, $"{name} now"), chart.AddAxis(AxisPosition.Left, $"{name} next") })
            (axis.Minimum, axis.Maximum, axis.MajorGridlineStyle) = (middles[0] - half, middles[^1] + half, LineStyle.None);
        var highest = cells.Max(row => row.Max());
        var colours = AddScale(chart, quantity, 0, 0, highest).Palette.Colors;
        // Cells of the faintest colour are left white, which keeps the file small.
        var shaded = from row in cells.Index()
                     from cell in row.Item.Index()
                     let step = (int)Math.Min(cell.Item / highest * colours.Count, colours.Count - 1)
                     where step > 0
                     select (Now: middles[cell.Index], Next: middles[row.Index], Colour: colours[step]);
        foreach (var (now, next, colour) in shaded)
        {
            chart.Plot.Annotations.Add(new RectangleAnnotation
            {
                MinimumX = now - half,
                MaximumX = now + half,
                MinimumY = next - half,
                MaximumY = next + half,
                Fill = colour,
                Layer = AnnotationLayer.BelowAxes,
                EdgeRenderingMode = EdgeRenderingMode.PreferSharpness,
            });
        }
        chart.Plot.Annotations.Add(new LineAnnotation { Slope = 1, Color = Palette.Grey, LineStyle = LineStyle.Dot });
        return chart;
    }

    private static LinearColorAxis AddScale(Chart chart, string quantity, double neutral, double lowest, double highest)
    {
        var scale = new LinearColorAxis
        {
            Position = AxisPosition.Right,
            Title = Chart.Label(quantity, 36),
            AxisTitleDistance = 10,
            AxisDistance = 12,
            IntervalLength = 40,
            MinorTickSize = 0,
            LabelFormatter = value => Wording.Number(value, 7),
            Minimum = lowest,
            Maximum = highest,
            Palette = Palette.Around(neutral, lowest, highest),
        };
        chart.Plot.Axes.Add(scale);
        return scale;
    }

    private static int[][] Blocks(Side side) =>
        [.. Enumerable.Range(0, side.Names.Count).Chunk((side.Names.Count + MostCells - 1) / MostCells)];
}
