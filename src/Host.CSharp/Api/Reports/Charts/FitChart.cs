using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace PopFun.Reports;

/// <summary>For each observed column: the data on the fitted mean and its band, over the residuals.</summary>
internal static class FitChart
{
    private const int MostColumns = 12;
    private const int MostTimes = 1500;

    public static Chart Of(CalibrationResult result)
    {
        var all = result.Fitted.GroupBy(value => value.Column).ToArray();
        var columns = all.Take(MostColumns).ToArray();
        var chart = new Chart("The observations, the fitted model and the residuals", 80 + (360 * Math.Max(1, columns.Length)));
        var first = result.Fitted is [{ Date: { } date } start, ..] ? $"; {Wording.Number(start.Time, 6)} is {date}" : "";
        var more = all.Length > columns.Length ? $"; the first {columns.Length} of {all.Length} columns" : "";
        var time = chart.AddAxis(AxisPosition.Bottom, $"{Curves.TimeTitle(result.Model)}{first}{more}");
        time.MinimumPadding = time.MaximumPadding = 0.01;
        foreach (var (index, column) in columns.Index())
        {
            var values = column.ToArray();
            var stride = (values.Length + MostTimes - 1) / MostTimes;
            AddColumn(chart, [.. values.Where((_, line) => line % stride == 0)], index, columns.Length);
        }
        return chart;
    }

    private static void AddColumn(Chart chart, FittedValue[] values, int index, int count)
    {
        string? Once(string name) => index == 0 ? name : null;
        LinearAxis Panel(string name, double from, double until, Action add)
        {
            var (axis, drawn) = (chart.AddAxis(AxisPosition.Left, name), chart.Plot.Series.Count);
            (axis.Key, axis.StartPosition, axis.EndPosition) = ($"{index} {from}", (count - 1 - index + from) / count, (count - 1 - index + until) / count);
            add();
            foreach (var series in chart.Plot.Series.Skip(drawn).OfType<XYAxisSeries>())
                series.YAxisKey = axis.Key;
            return axis;
        }
        var data = Panel(values[0].Column, 0.34, index == 0 ? 1 : 0.94, () =>
        {
            chart.AddBand(values.Select(value => (value.Time, value.Low, value.High)), Shade, Once("95% of what could be observed"));
            chart.AddLine(values.Select(value => new DataPoint(value.Time, value.Mean)), Palette.Blue, Once("Fitted mean"));
            AddPoints(chart, values, value => value.Observed, Once("Observed"));
        });
        if (values.All(value => !(value.Low < 0 || value.Observed < 0)))
            data.AbsoluteMinimum = 0;
        var residuals = Panel("Residual", 0, 0.27, () =>
        {
            chart.AddBand([(values[0].Time, -1.96, 1.96), (values[^1].Time, -1.96, 1.96)], Shade);
            chart.AddLine([new(values[0].Time, 0), new(values[^1].Time, 0)], Palette.Grey).StrokeThickness = 1;
            AddPoints(chart, values, value => value.Residual, null);
        });
        residuals.IntervalLength = 24;
    }

    private static OxyColor Shade => OxyColor.Interpolate(OxyColors.White, Palette.Blue, 0.2);

    private static void AddPoints(Chart chart, FittedValue[] values, Func<FittedValue, double?> height, string? name)
    {
        var points = new ScatterSeries { MarkerType = MarkerType.Circle, MarkerSize = values.Length > 150 ? 1.5 : 3, MarkerFill = Palette.Ink, Title = chart.Named(name) };
        points.Points.AddRange(values.Where(value => height(value) is { } own && double.IsFinite(own)).Select(value => new ScatterPoint(value.Time, height(value)!.Value)));
        chart.Plot.Series.Add(points);
    }
}
