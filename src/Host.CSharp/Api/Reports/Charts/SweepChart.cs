using OxyPlot.Axes;

namespace PopFun.Reports;

/// <summary>One quantity over the grid of a sweep.</summary>
internal static class SweepChart
{
    private const int MostCurves = 6, MostPoints = 2000;

    public static Chart Of(IReadOnlyList<SweepPoint> points, string label)
    {
        if (points is [] or [{ Key: [] }, ..])
            throw new PopFunException("plot", "The sweep has no points to draw.", "Vary a parameter over at least one value.");
        var grids = points[0].Key.Select((part, index) => new Grid(part.Name, index, [.. points.Select(point => point.Key[index].Value).Distinct().Order()]))
            .OrderByDescending(grid => grid.Values.Length).ToArray();
        var varied = grids.Count(grid => grid.Values.Length > 1);
        if (varied > 2)
            throw new PopFunException("plot", $"{varied} parameters vary, and a figure shows at most 2.", "Fix the others at one value each.");
        var (title, neutral) = label switch
        {
            "growthRate" => ("Growth rate r", 0),
            "meanGrowthRate" => ("Growth rate of the mean", 0),
            "extinctionRate" => ("Rate of decay", 0),
            "lambda" => ("Lambda", 1),
            "cycleGrowth" => ("Growth per cycle", 1),
            "r0" => ("R0", 1),
            "meanR0" => ("R0 of the mean", 1),
            "extinctionProbability" => ("Chance of dying out", 0),
            "meanTime" => ("Mean time to extinction", 0),
            "generationTime" => ("Generation time", 0),
            _ => (label, 0),
        };
        return varied == 2 && grids[1].Values.Length > MostCurves
            ? Map(points, title, neutral, grids[1], grids[0])
            : Lines(points, title, neutral, grids[0], varied == 2 ? grids[1] : null);
    }

    /// <summary>The curve of one parameter, with a point on it that the legend names.</summary>
    public static Chart Through(IReadOnlyList<SweepPoint> points, string label, double at, double level, string name)
    {
        var chart = Of(points, label);
        chart.AddMark(at, IsLog(points) ? Math.Log10(level) : level, name);
        return chart;
    }

    private static bool IsLog(IEnumerable<SweepPoint> points)
    {
        var values = points.Select(point => point.Estimate?.Value ?? double.NaN).Where(double.IsFinite).DefaultIfEmpty(0).ToArray();
        return values.Min() > 0 && values.Max() > 1e4 * values.Min();
    }

    private static Chart Lines(IReadOnlyList<SweepPoint> points, string title, double neutral, Grid along, Grid? among)
    {
        var chart = new Chart($"{title} against {along.Name}");
        var bottom = chart.AddAxis(AxisPosition.Bottom, along.Name);
        bottom.MinimumPadding = bottom.MaximumPadding = 0.01;
        var isLog = IsLog(points);
        _ = isLog ? chart.AddExponentAxis(title) : chart.AddAxis(AxisPosition.Left, title);
        if (!isLog || neutral == 1)
            chart.AddLevel(isLog ? 0 : neutral);
        var stride = (along.Values.Length + MostPoints - 1) / MostPoints;
        foreach (var (index, curve) in points.GroupBy(point => among?.Of(point) ?? 0).OrderBy(curve => curve.Key).Index())
        {
            chart.AddEstimates(
                [.. curve.OrderBy(along.Of).Where((_, position) => position % stride == 0).Select(point => (along.Of(point), isLog ? Exponent(point.Estimate) : point.Estimate))],
                index, among is null ? null : $"{among.Name} = {Wording.Number(curve.Key, 6)}");
        }
        return chart;
    }

    private static Estimate? Exponent(Estimate? estimate) =>
        estimate is null ? null : estimate with { Value = Math.Log10(estimate.Value), Error = Math.Log10(1 + estimate.Error / estimate.Value) };

    private static Chart Map(IReadOnlyList<SweepPoint> points, string title, double neutral, Grid down, Grid across)
    {
        var values = new double?[down.Values.Length, across.Values.Length];
        foreach (var point in points)
            values[down.PositionOf(point), across.PositionOf(point)] = point.Estimate?.Value;
        var rising = down.ToSide();
        return HeatMap.Of(
            title, rising with { Names = [.. rising.Names.Reverse()] }, across.ToSide(),
            (row, column) => values[down.Values.Length - 1 - row, column] ?? double.NaN, neutral);
    }

    /// <summary>The values that one parameter takes, in rising order.</summary>
    private sealed record Grid(string Name, int Index, double[] Values)
    {
        public double Of(SweepPoint point) => point.Key[Index].Value;

        public int PositionOf(SweepPoint point) => Array.BinarySearch(Values, Of(point));

        public Side ToSide() => new(Name, [.. Values.Select(value => Wording.Number(value, 4))]);
    }
}
