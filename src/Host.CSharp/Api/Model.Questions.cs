namespace PopFun;

public sealed partial class Model
{
    /// <summary>The growth rate, R0, the verdict and whatever else the request names.</summary>
    public AnalysisResult Analyze(AnalysisRequest? request = null, RunOptions? options = null) =>
        Core.Analysis.run(RunOptions.Start(options), (request ?? new()).ToCore(), Inner).OrThrow().ToApi();

    /// <summary>r alone: the almost sure rate of growth, per step or per unit of time.</summary>
    public Estimate GrowthRate(RunOptions? options = null) => Core.GrowthRate.estimate(RunOptions.Start(options), Inner).ToApi();

    /// <summary>R0 alone: the divisor of all births that makes r zero.</summary>
    /// <exception cref="PopFunException">It does not exist, for the reason given.</exception>
    public Estimate ReproductionNumber(RunOptions? options = null) =>
        Core.ReproductionNumber.estimate(RunOptions.Start(options), Inner).OrThrow("R0", "The growth rate still exists.").ToApi();

    /// <summary>r when all births are divided by <paramref name="divisor"/>; it is zero at R0.</summary>
    public Estimate GrowthRateDividingBirths(double divisor, RunOptions? options = null)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(divisor);
        return Core.GrowthRate.dividingBirths(RunOptions.Start(options), divisor, Inner).ToApi();
    }

    /// <summary>The growth rate of E‖p‖^order.</summary>
    /// <exception cref="PopFunException">It does not exist for this model.</exception>
    public Estimate MomentRate(double order, RunOptions? options = null) =>
        Core.Moments.rate(RunOptions.Start(options), order, Inner).OrThrow("moment", "Use another order or model.").ToApi();

    /// <summary>The derivatives of a quantity in every cell and every parameter.</summary>
    public SensitivityResult Sensitivity(Quantity quantity = Quantity.GrowthRate, RunOptions? options = null) =>
        Core.Sensitivity.run(RunOptions.Start(options), quantity.ToCore(), Inner).OrThrow().ToApi();

    /// <summary>Whether, how fast and when a population of individuals dies out.</summary>
    public ExtinctionResult Extinction(ExtinctionRequest? request = null, RunOptions? options = null) =>
        Core.Extinction.run(RunOptions.Start(options), (request ?? new()).ToCore(), Inner).OrThrow().ToApi();

    /// <summary>Paths from the initial population.</summary>
    public SimulationResult Simulate(SimulationRequest? request = null, RunOptions? options = null) =>
        Core.Simulation.run(RunOptions.Start(options), (request ?? new()).ToCore(), Inner).OrThrow().ToApi();

    /// <summary>
    /// The value of a parameter at which the population breaks even. Without <paramref name="between"/>,
    /// the search spreads out from the present value.
    /// </summary>
    /// <exception cref="PopFunException">The growth rate does not change sign; the message quotes both ends.</exception>
    public ThresholdResult Threshold(string parameter, Interval? between = null, RunOptions? options = null)
    {
        var ends = between is null ? null : Tuple.Create(between.Low, between.High);
        var result = Core.Threshold.find(RunOptions.Start(options), parameter, ends.ToOption(), family).OrThrow();
        return new(result.Parameter, result.Threshold.ToApi(), result.GrowsAbove, result.Warnings.ToApi());
    }

    /// <summary>
    /// The rows of a grid in order, the last axis running fastest. They are computed in parallel as they are read.
    /// Without a request, each row has the standard analysis.
    /// </summary>
    public IEnumerable<Row<double>> Sweep(IEnumerable<Axis> axes, RowRequest? request = null, RunOptions? options = null)
    {
        var (settings, wanted) = RunOptions.StartRows(options, request);
        return Core.Sweep.run(settings, wanted, axes.Select(axis => axis.Inner).ToFSharp(), family).OrThrow().Select(Conversions.ToApi);
    }
}
