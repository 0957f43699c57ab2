using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;
using PopFun.Reports;

namespace PopFun;

public static partial class Figures
{
    private const int MostBars = 10, Bins = 30, MostPaths = 200, CurvePoints = 13;

    /// <summary>
    /// The kernel of a model with a trait. For any other, its paths for as long as the trend of <paramref name="answers"/> takes to show,
    /// or null if they do not hold the growth rate.
    /// </summary>
    public static string? Growth(Model model, Answers answers, Question question, RunOptions? options = null)
    {
        if (model.Inner.HasTrait)
            return Kernel(model, question.At, options);
        if (!answers.Keys.Any(key => key.Name == "growthRate") || question.At is not null)
            return null;
        var plan = new Core.FigurePlan(model.Inner, answers.Inner);
        var request = new SimulationRequest { Until = question.Until ?? plan.Horizon, Paths = Math.Min(plan.Paths, MostPaths), BestEstimate = true };
        return Paths(model.Simulate(request, options), model);
    }

    /// <summary>The flows of a model with compartments, or the life cycle of any other. Null where there are no arrows, or too many.</summary>
    public static string? Diagram(Model model) => (model.Compartments.Count > 0 ? FlowChart.Of(model) : LifeCycleChart.Of(model, model.Describe()))?.ToSvg("diagram");

    /// <summary>The counts over time. Without crowding, a line of the fitted growth rate runs through their middle.</summary>
    public static string Counts(CountFit fit)
    {
        var (times, totals) = (fit.Series.Times, fit.Series.Totals);
        var chart = new Chart("The counts and their trend");
        var across = chart.AddAxis(AxisPosition.Bottom, $"Time{(fit.Unit is { } unit ? $" ({unit}s)" : "")}, {fit.Period.First} to {fit.Period.Last}");
        across.MinimumPadding = across.MaximumPadding = 0.01;
        chart.AddAxis(AxisPosition.Left, "Count").Minimum = 0;
        chart.AddLine(times.Zip(totals, (time, total) => new DataPoint(time, total)), Palette.Blue, "Counts").MarkerType = times.Length <= 150 ? MarkerType.Circle : MarkerType.None;
        var (middle, level) = (times.Average(), totals.Average(Math.Log));
        if (fit.Crowding is null)
            chart.AddLine(times.Select(time => new DataPoint(time, Math.Exp(level + fit.GrowthRate.Estimate * (time - middle)))), Palette.Vermilion, "Trend", LineStyle.Dash);
        return chart.ToSvg("counts");
    }

    /// <summary>The largest elasticities as bars: those of the parameters, or of the rates where there are few parameters. Null if there are none.</summary>
    public static string? Elasticities(SensitivityResult result)
    {
        static IEnumerable<NamedEstimate> Known(IEnumerable<Influence> influences, Estimate like) =>
            from influence in influences
            where influence.Derivative is { Elasticity: not 0 and var elasticity } && double.IsFinite(elasticity)
            let derivative = influence.Derivative!
            orderby Math.Abs(derivative.Elasticity) descending
            select new NamedEstimate(influence.Name, like with { Value = derivative.Elasticity, Error = Math.Abs(derivative.Error * derivative.Elasticity / derivative.Sensitivity) });
        var parameters = Known(result.Parameters, result.Value).ToList();
        var bars = (parameters.Count > 1 ? parameters : parameters.Concat(Known(result.Flows.Count > 0 ? result.Flows : result.Ranking, result.Value))).Take(MostBars).Reverse().ToArray();
        return bars is [] ? null : ContributionChart.Bars($"Elasticity of {result.Key.Label}", bars, hasWhole: false).ToSvg("elasticities");
    }

    /// <summary>The chance that anyone is alive through time, at the times of <paramref name="result"/> or else at some that show its fall.</summary>
    public static string? Survival(Model model, ExtinctionResult result, Question question, RunOptions? options = null)
    {
        var curve = result.Survival;
        if (curve.Count < CurvePoints)
        {
            var overview = model.Ask(Question.Of("growthRate") with { At = question.At }, options);
            var start = model.Simulate(new() { Until = 0, Paths = 1, BestEstimate = true }, options).Series[0].Mean;
            var times = new Core.FigurePlan(model.Inner, overview.Inner).SurvivalTimes(start, (model.Time == TimeKind.Pulsed ? result.MeanTime?.Value : null).ToOption());
            var chances = model.Ask(question.About(["survival"]) with { Times = times }, (options ?? new()) with { Tolerance = Core.FigurePlan.ChanceAccuracy });
            curve = [.. from entry in chances.Entries("survival") where entry is { At: not null, Estimate: not null } select new Survival(entry.At!.Value, entry.Estimate!)];
        }
        return curve.Count > 1 ? Curves.Survival(curve, model).ToSvg("survival") : null;
    }

    /// <summary>The key against the parameter on both sides of the threshold, as far as the present value. Null where no key passes a level.</summary>
    public static string? Threshold(Model model, ThresholdResult result, Question question, RunOptions? options = null)
    {
        var (threshold, key) = (result.Threshold.Value, result.Key.Name);
        var reach = Math.Max(Math.Abs(threshold - (model.Parameters[result.Parameter] ?? threshold)), Math.Abs(threshold) / 2);
        if (result.IsFromStart || reach == 0 || !double.IsFinite(reach))
            return null;
        // A value that the model refuses leaves a gap. One of the other sign is seldom meant.
        var axis = Axis.Evenly(result.Parameter, threshold > 0 ? Math.Max(0, threshold - reach) : threshold - reach, threshold + reach, CurvePoints);
        var rows = model.Sweep([axis], new() { Question = question.About([key]) }, options);
        SweepPoint[] points = [.. from row in rows let found = row.Result?.Answers.Number(key) where found is not null select new SweepPoint(row.Key, found)];
        if (points.Length < 2)
            return null;
        return SweepChart.Through(points, key, threshold, result.Level, $"Threshold: {Wording.Number(threshold, 4, result.Threshold.Error)}").ToSvg("threshold");
    }

    /// <summary>The draws of the first key that varies, as a histogram with their 95% range. Null if none varies.</summary>
    public static string? Draws(UncertaintyResult result, Model model)
    {
        var (position, key) = result.Keys.Index().FirstOrDefault(each => result[each.Item.Name] is { } found && found.High > found.Low && double.IsFinite(found.High - found.Low));
        if (key is null)
            return null;
        var range = result[key.Name]!;
        var values = result.Rows.Select(row => row.Values.ElementAtOrDefault(position)).OfType<double>().ToArray();
        var margin = (range.High - range.Low) / 2;
        var (from, to) = (Math.Max(values.Min(), range.Low - margin), Math.Min(values.Max(), range.High + margin));
        var width = (to - from) / Bins;
        var counts = values.Where(value => value >= from && value <= to).CountBy(value => Math.Min(Bins - 1, (int)((value - from) / width))).ToArray();
        var chart = new Chart($"The draws of {Wording.Name(key, model)}", 300);
        var across = chart.AddAxis(AxisPosition.Bottom, Wording.Name(key, model));
        across.MinimumPadding = across.MaximumPadding = 0.01;
        chart.AddAxis(AxisPosition.Left, "Draws").Minimum = 0;
        var bars = new RectangleBarSeries { FillColor = OxyColor.Interpolate(OxyColors.White, Palette.Blue, 0.6), StrokeColor = OxyColors.White };
        foreach (var (bin, count) in counts)
            bars.Items.Add(new(from + bin * width, 0, from + (bin + 1) * width, count));
        chart.Plot.Series.Add(bars);
        var top = counts.Max(each => each.Value);
        chart.AddLine([new(range.Low, 0), new(range.Low, top), DataPoint.Undefined, new(range.High, 0), new(range.High, top)], Palette.Ink, "95% range", LineStyle.Dash);
        return chart.ToSvg("draws");
    }
}
