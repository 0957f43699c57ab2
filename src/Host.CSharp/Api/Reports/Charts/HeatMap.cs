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

    private static int[][] Blocks(Side side) =>
        [.. Enumerable.Range(0, side.Names.Count).Chunk((side.Names.Count + MostCells - 1) / MostCells)];
}
