using OxyPlot;
using OxyPlot.Axes;

namespace PopFun.Reports;

/// <summary>The best plan, and the best value against the budget.</summary>
internal static class OptimizationSection
{
    private const int MostDrawn = 18;

    /// <returns>The warnings of the search.</returns>
    public static IReadOnlyList<Warning> Write(Html page, Model model, OptimizationRequest request, RunOptions options)
    {
        var result = model.Optimize(request with { Frontier = true }, options);
        page.Add("p", Wording.Summary(result), "verdict");
        page.Add("p", Wording.Assurance(result));
        foreach (var (title, rows) in Wording.PlanTables(result))
            page.AddTable(title, rows[0], rows.Skip(1));
        if (result.Frontier.Count > 1)
            page.AddFigure(Frontier(result), $"The best plan that was found at each limit of {result.Budget!.Text}.");
        if (result.Parameters.Count > 1)
            page.AddFigure(Plan(result), $"Each parameter of the plan, within the values at which {result.Label} stays within {Wording.Number(result.Margin, 2)} of the best.");
        if (Wording.FrontierTable(result) is var (caption, lines))
            page.AddTable(caption, lines[0], lines.Skip(1));
        if (model.Plans.Count == 0)
            page.Add("h2", Wording.WithoutPlans(model));
        return [.. result.Warnings.Where(warning => warning.Code != "option-unused")];
    }

    /// <summary>The frontier where there is one, and otherwise the plan.</summary>
    public static Chart Figure(OptimizationResult result) => result.Frontier.Count > 1 ? Frontier(result) : Plan(result);

    private static Chart Frontier(OptimizationResult result)
    {
        var chart = new Chart($"The best value of {result.Label} against the budget");
        var across = chart.AddAxis(AxisPosition.Bottom, $"The limit of {result.Budget!.Text}");
        across.MinimumPadding = across.MaximumPadding = 0.02;
        chart.AddAxis(AxisPosition.Left, $"The best value of {result.Label}");
        // Between listed choices the best value moves in steps, which a line would not show.
        var line = chart.AddLine(result.Frontier.Select(point => new DataPoint(point.Limit, point.Value)), Palette.Blue, pattern: result.Starts > 0 ? LineStyle.Solid : LineStyle.Dot);
        line.MarkerType = MarkerType.Circle;
        if (double.IsFinite(result.Value.Value))
            chart.AddMark(result.Budget.Limit, result.Value.Value, "This plan");
        if (result.Baseline is { } baseline && double.IsFinite(baseline.Value))
            chart.AddLevel(baseline.Value);
        return chart;
    }

    private static Chart Plan(OptimizationResult result)
    {
        var parameters = result.Parameters.Reverse().ToArray();
        var chart = new Chart("The best plan", 100 + 24 * Math.Min(parameters.Length, MostDrawn));
        chart.AddNamedAxis(AxisPosition.Left, "", [.. parameters.Select(each => each.Name)]);
        var across = chart.AddAxis(AxisPosition.Bottom, "The best value, and those that do nearly as well");
        (across.MinimumPadding, across.MaximumPadding, across.MajorGridlineStyle) = (0.04, 0.04, LineStyle.Solid);
        foreach (var (place, parameter) in parameters.Index())
        {
            if (parameter.NearBest is { } near)
                chart.AddLine([new(near.Low, place), new(near.High, place)], Palette.Blue);
            var dot = chart.AddLine([new(parameter.Value, place)], Palette.Vermilion);
            (dot.MarkerType, dot.MarkerSize) = (MarkerType.Circle, 4);
        }
        return chart;
    }
}
