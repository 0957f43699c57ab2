using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace PopFun.Reports;

/// <summary>The report's figures of one quantity against another.</summary>
internal static class Curves
{
    public static string TimeTitle(Model model) => model.Unit is null && model.Time != TimeKind.Discrete ? "Time" : $"Time ({Wording.Units(model)})";

    public static Chart Divisors(IReadOnlyList<(double At, Estimate? Estimate)> rates, Estimate r0, Model model)
    {
        var chart = new Chart("The growth rate against the divisor of births");
        var axis = chart.AddAxis(AxisPosition.Bottom, "Divisor of all births (log scale)");
        axis.MinimumPadding = axis.MaximumPadding = 0.01;
        axis.MajorStep = Math.Ceiling((Math.Log2(rates[^1].At) - Math.Log2(rates[0].At)) / 9);
        axis.LabelFormatter = doublings => doublings is < 0 and > -11 ? $"1/{Wording.Number(Math.Pow(2, -doublings), 4)}" : Wording.Number(Math.Pow(2, doublings), 4);
        chart.AddAxis(AxisPosition.Left, $"Growth rate r (per {Wording.Unit(model)})");
        chart.AddLevel(0);
        chart.AddEstimates([.. rates.Select(point => (Math.Log2(point.At), point.Estimate))]);
        chart.AddMark(Math.Log2(r0.Value), 0, $"R0 = {Wording.Number(r0.Value, 4, r0.Error)}");
        return chart;
    }

    public static Chart Moments(IReadOnlyList<(double At, Estimate? Estimate)> rates, Model model)
    {
        var chart = new Chart("The moment function");
        var axis = chart.AddAxis(AxisPosition.Bottom, "Order θ of the moment");
        (axis.MinimumPadding, axis.MaximumPadding, axis.MajorStep) = (0.015, 0.01, 0.25);
        chart.AddAxis(AxisPosition.Left, $"Growth rate Λ(θ) (per {Wording.Unit(model)})");
        chart.AddLevel(0);
        chart.AddEstimates(rates);
        if (rates.Where(point => point.At <= 1 && double.IsFinite(point.Estimate?.Value ?? double.NaN)).OrderBy(point => point.Estimate!.Value).FirstOrDefault() is (var order, { } lowest))
            chart.AddMark(order, lowest.Value, $"Minimum on [0, 1]: {Wording.Number(lowest.Value, 3, lowest.Error)}, near θ = {Wording.Number(order, 2)}");
        return chart;
    }

    public static Chart Survival(IReadOnlyList<Survival> survival, Model model)
    {
        var chart = new Chart("The chance that anyone is alive, through time", 300);
        chart.AddAxis(AxisPosition.Bottom, TimeTitle(model));
        var axis = chart.AddAxis(AxisPosition.Left, "Chance that anyone is alive");
        (axis.Minimum, axis.Maximum) = (0, 1.02);
        chart.AddEstimates([.. survival.Select(point => (point.Time, (Estimate?)point.Probability))]);
        return chart;
    }

    public static Chart QuasiStationary(QuasiStationary law, Equilibrium? equilibrium)
    {
        var chart = new Chart("The size of a population that is still alive", 280);
        chart.AddAxis(AxisPosition.Bottom, "Size just after a pulse").MinimumMajorStep = 1;
        chart.AddAxis(AxisPosition.Left, "Chance").Minimum = 0;
        var visible = law.Law.Max() / 1000;
        var sizes = law.Law.Index().Where(size => size.Item >= visible).ToArray();
        var bars = new RectangleBarSeries { FillColor = OxyColor.Interpolate(OxyColors.White, Palette.Blue, 0.6), StrokeThickness = 0 };
        var half = sizes.Length > 100 ? 0.7 : 0.45;
        foreach (var (size, chance) in sizes)
            bars.Items.Add(new(size - half, 0, size + half, chance));
        chart.Plot.Series.Add(bars);
        if (equilibrium is { Size.Value: > 0 and var level })
            chart.AddLine([new(level, 0), new(level, law.Law.Max())], Palette.Ink, "Deterministic equilibrium", LineStyle.Dot);
        return chart;
    }
}
