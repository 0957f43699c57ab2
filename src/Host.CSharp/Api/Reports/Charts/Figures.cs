using System.Runtime.CompilerServices;
using PopFun.Reports;

namespace PopFun;

/// <summary>Results as SVG files that need no other file, script or network.</summary>
public static partial class Figures
{
    /// <summary>The mean of a simulation within the fan of its paths, on a log scale where they span powers of ten.</summary>
    public static string Paths(SimulationResult result, Model model) => PathChart.Of(result, model).ToSvg("paths");

    /// <summary>The observations on the fitted mean and its band, over their residuals.</summary>
    public static string Fit(CalibrationResult result) => FitChart.Of(result).ToSvg("fit");

    /// <summary>Each plan's first key less that of the model's first plan, with its 95% range.</summary>
    public static string Plans(PlansResult result) => PlanCharts.Differences(result).ToSvg("plans");

    /// <summary>The best value against the budget, where the result has a <see cref="OptimizationResult.Frontier"/>; otherwise the plan itself.</summary>
    public static string Optimization(OptimizationResult result) => OptimizationSection.Figure(result).ToSvg("optimization");

    /// <summary>The largest causes of a difference as bars, over the difference itself.</summary>
    public static string Contributions(ComparisonResult result) => ContributionChart.Of(result).ToSvg("contributions");

    /// <summary>
    /// The kernel of a model with a trait, its elasticities, the stable distribution and the reproductive value, side by side.
    /// In random years they are those of the mean kernel.
    /// </summary>
    /// <param name="model">With a trait.</param>
    /// <param name="at">The step at which a trend is held.</param>
    /// <param name="options">For stopping the work.</param>
    /// <exception cref="PopFunException">The model has no trait, or no stable population.</exception>
    public static string Kernel(Model model, double? at = null, RunOptions? options = null) => KernelCharts.Sheet(model, at, options);

    /// <summary>One quantity over a sweep: a curve for one parameter, and curves or a heat map for two.</summary>
    /// <param name="points">In any order. Those without an estimate leave a gap.</param>
    /// <param name="label">The quantity's name, or its key in JSON results.</param>
    /// <exception cref="PopFunException">There are no points, or more than two parameters vary.</exception>
    [OverloadResolutionPriority(1)]
    public static string Sweep(IReadOnlyList<SweepPoint> points, string label) => SweepChart.Of(points, label).ToSvg("sweep");

    /// <summary>One key over the rows that <see cref="Model.Sweep"/> returns.</summary>
    /// <exception cref="PopFunException">No row has the key, or more than two parameters vary.</exception>
    public static string Sweep(IEnumerable<Row<double>> rows, string key)
    {
        var name = Key.Column(key).Name;
        var points = rows.Select(row => new SweepPoint(row.Key, row.Result?.Answers.Number(name))).ToList();
        return points.Exists(point => point.Estimate is not null)
            ? Sweep(points, name)
            : throw new PopFunException("plot", $"No row has {name}, so there is nothing to draw.", "Ask the sweep for it.");
    }
}
