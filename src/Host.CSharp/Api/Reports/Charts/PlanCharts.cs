using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;

namespace PopFun.Reports;

/// <summary>Figures of a model's plans, side by side.</summary>
internal static class PlanCharts
{
    /// <summary>Each plan's key less that of the first, with its 95% range.</summary>
    public static Chart Differences(PlansResult result)
    {
        var plans = result.Plans.Reverse().ToArray();
        var title = $"The difference in {result.Key.Label} from '{result.Plans[0].Name}'";
        var chart = new Chart(title, 100 + 30 * plans.Length);
        chart.AddNamedAxis(AxisPosition.Left, "", [.. plans.Select(plan => plan.Name)]).MajorStep = 1;
        var across = chart.AddAxis(AxisPosition.Bottom, title);
        (across.MinimumPadding, across.MaximumPadding, across.MajorGridlineStyle) = (0.04, 0.04, LineStyle.Solid);
        foreach (var (place, plan) in plans.Index())
        {
            if (plan.Differences[result.Key.Name] is not { Mean: { } mean } gap)
                continue;
            var colour = plan == result.Ranking[0] ? Palette.Vermilion : Palette.Blue;
            chart.AddLine([new(gap.Low, place), new(gap.High, place)], colour);
            var dot = chart.AddLine([new(mean, place)], colour);
            (dot.MarkerType, dot.MarkerSize) = (MarkerType.Circle, 5);
        }
        chart.Plot.Annotations.Add(new LineAnnotation { Type = LineAnnotationType.Vertical, X = 0, Color = Palette.Ink, LineStyle = LineStyle.Solid });
        return chart;
    }

    /// <summary>One curve over time for each plan, within its band.</summary>
    public static Chart OverTime(Model model, string subject, IEnumerable<(string Plan, (double Time, double Middle, double Low, double High)[] Points)> curves)
    {
        var (chart, all) = (new Chart($"{subject} under each plan"), curves.ToArray());
        chart.AddAxis(AxisPosition.Bottom, Curves.TimeTitle(model)).MinimumMajorStep = model.Time == TimeKind.Discrete ? 1 : 0;
        var ends = all.Select(curve => curve.Points.Max(point => point.High)).ToArray();
        var isLog = model.Infected.Count == 0 && ends.Max() > 50 * Math.Max(1, ends.Min());
        double Place(double value) => isLog ? Math.Log10(Math.Max(value, 0.1)) : value;
        if (isLog)
            chart.AddExponentAxis(subject);
        else
            chart.AddAxis(AxisPosition.Left, subject).Minimum = 0;
        foreach (var (index, (_, points)) in all.Index())
            chart.AddBand(points.Select(point => (point.Time, Place(point.Low), Place(point.High))), OxyColor.FromAColor(30, Palette.Series(index)));
        foreach (var (index, (plan, points)) in all.Index())
            chart.AddLine(points.Select(point => new DataPoint(point.Time, Place(point.Middle))), Palette.Series(index), plan, Palette.Pattern(index));
        return chart;
    }

    /// <summary>Each plan's mean against its cost, under the steps of the best that each budget buys. Null unless two plans have both.</summary>
    public static Chart? AgainstCost(PlansResult result, string cost)
    {
        var points = (
            from plan in result.Plans
            let at = new DataPoint(plan.Ranges[cost]?.Mean ?? double.NaN, plan.Ranges[result.Key.Name]?.Mean ?? double.NaN)
            where double.IsFinite(at.X + at.Y)
            orderby at.X
            select (plan.Name, At: at)).ToArray();
        if (points.Length < 2 || points[0].At.X == points[^1].At.X)
            return null;
        var chart = new Chart($"The best value of {result.Key.Label} against {cost}");
        var (across, up) = (chart.AddAxis(AxisPosition.Bottom, cost), chart.AddAxis(AxisPosition.Left, Wording.Sentence(result.Key.Label)));
        across.MinimumPadding = across.MaximumPadding = up.MinimumPadding = up.MaximumPadding = 0.12;
        var steps = new List<DataPoint> { points[0].At };
        foreach (var (_, at) in points)
            steps.AddRange([new(at.X, steps[^1].Y), new(at.X, result.IsLeast ? Math.Min(at.Y, steps[^1].Y) : Math.Max(at.Y, steps[^1].Y))]);
        chart.AddLine(steps, Palette.Blue);
        chart.AddLine(points.Select(point => point.At), OxyColors.Transparent);
        foreach (var (name, at) in points)
            chart.Plot.Annotations.Add(new PointAnnotation { X = at.X, Y = at.Y, Text = Chart.Label(name, 22), Fill = Palette.Vermilion, Size = 5 });
        return chart;
    }
}
