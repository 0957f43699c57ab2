namespace PopFun;

public sealed partial class Model
{
    /// <summary>The answers to any keys, with no work that they do not need.</summary>
    /// <exception cref="PopFunException">A key is unknown, or the model says too little for it.</exception>
    public Answers Ask(Question question, RunOptions? options = null) => Ask(question.ToCore(), options);

    /// <summary>The growth rate, R0, the verdict and whatever else the request names.</summary>
    public AnalysisResult Analyze(AnalysisRequest? request = null, RunOptions? options = null) =>
        Ask(Core.Analysis.question((request ?? new()).ToCore()), options).ToAnalysis();

    /// <summary>r alone: the almost sure rate of growth, per step or per unit of time.</summary>
    public Estimate GrowthRate(RunOptions? options = null) => Solve(options, (settings, model) => Core.GrowthRate.estimate(settings, model)).ToApi();

    /// <summary>R0 alone: the divisor of all births that makes r zero.</summary>
    /// <exception cref="PopFunException">It does not exist, for the reason given.</exception>
    public Estimate ReproductionNumber(RunOptions? options = null) =>
        Solve(options, (settings, model) => Core.ReproductionNumber.estimate(settings, model)).OrThrow("R0", "The growth rate still exists.").ToApi();

    /// <summary>r when all births are divided by <paramref name="divisor"/>; it is zero at R0.</summary>
    public Estimate GrowthRateDividingBirths(double divisor, RunOptions? options = null)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(divisor);
        return Solve(options, (settings, model) => Core.GrowthRate.dividingBirths(settings, divisor, model)).ToApi();
    }

    /// <summary>The growth rate of E‖p‖^order.</summary>
    /// <exception cref="PopFunException">It does not exist for this model.</exception>
    public Estimate MomentRate(double order, RunOptions? options = null) =>
        Solve(options, (settings, model) => Core.Moments.rate(settings, order, model)).OrThrow("moment", "Use another order or model.").ToApi();

    /// <summary>The derivatives of a quantity in every cell and every parameter.</summary>
    public SensitivityResult Sensitivity(Quantity quantity = Quantity.GrowthRate, RunOptions? options = null) =>
        SensitivityOf(Question.Of(quantity.ToString()), options);

    /// <summary>The derivatives of the one key of a question: in every parameter, and where there is a formula in every cell.</summary>
    public SensitivityResult SensitivityOf(Question question, RunOptions? options = null) =>
        Solve(options, (settings, model) => Core.Sensitivity.ask(settings, question.ToCore(), model)).OrThrow().ToApi();

    /// <summary>Whether, how fast and when a population of individuals dies out.</summary>
    public ExtinctionResult Extinction(ExtinctionRequest? request = null, RunOptions? options = null) =>
        Ask(Core.Extinction.question((request ?? new()).ToCore()), options).ToExtinction();

    /// <summary>Paths from the initial population. Each draws its own values of what is in doubt, so together they are a forecast.</summary>
    public SimulationResult Simulate(SimulationRequest? request = null, RunOptions? options = null) =>
        Solve(options, (settings, model) => Core.Simulation.runFor(settings, (request ?? new()).ToCore(), family, model)).OrThrow().ToApi();

    /// <summary>The paths that <see cref="Simulate"/> summarises, one by one. They are drawn as they are read.</summary>
    public IEnumerable<IReadOnlyList<PathPoint>> EachPath(SimulationRequest? request = null, RunOptions? options = null) =>
        Solve(options, (settings, model) => Core.Simulation.eachFor(settings, (request ?? new()).ToCore(), family, model)).Select(path => path.OrThrow().Map(point => point.ToApi()));

    /// <summary>
    /// The value of a parameter at which the population breaks even. Without <paramref name="between"/>,
    /// the search spreads out from the present value.
    /// With sizes it is where the path from the start ceases to last, if that is elsewhere.
    /// </summary>
    /// <exception cref="PopFunException">The growth rate does not change sign; the message quotes both ends.</exception>
    public ThresholdResult Threshold(string parameter, Interval? between = null, RunOptions? options = null) =>
        ThresholdWith(Question.Of("growthRate"), parameter, between, options);

    /// <summary>As <see cref="Threshold"/>, with the options of a question about <c>growthRate</c>, such as <see cref="Question.At"/>.</summary>
    public ThresholdResult ThresholdWith(Question question, string parameter, Interval? between = null, RunOptions? options = null) =>
        ThresholdOf(question, 0, Core.Threshold.findWith(RunOptions.Start(options), question.ToCore(), parameter, Ends(between), family).OrThrow());

    /// <summary>The value of a parameter at which the one key of a question equals <paramref name="level"/>.</summary>
    /// <exception cref="PopFunException">The key does not pass the level; the message quotes both ends.</exception>
    public ThresholdResult ThresholdOf(Question question, double level, string parameter, Interval? between = null, RunOptions? options = null) =>
        ThresholdOf(question, level, Core.Threshold.ask(RunOptions.Start(options), question.ToCore(), level, parameter, Ends(between), family).OrThrow());

    private static Microsoft.FSharp.Core.FSharpOption<Tuple<double, double>>? Ends(Interval? between) =>
        (between is null ? null : Tuple.Create(between.Low, between.High)).ToOption();

    private ThresholdResult ThresholdOf(Question question, double level, Core.ThresholdResult result)
    {
        var key = question.For(this).Keys()[0];
        var freezes = key.Name != "effectiveR"
            && !result.Warnings.Any(warning => warning.Code == "option-unused" && warning.Message.StartsWith("`At`", StringComparison.Ordinal));
        return new(result.Parameter, result.Threshold.ToApi(), result.GrowsAbove, result.Warnings.ToApi())
        {
            Key = key,
            Level = level,
            IsFromStart = result.IsFromStart,
            Frozen = freezes && question.At is { } at ? (at, Time) : null,
        };
    }

    /// <summary>
    /// The rows of a grid in order, the last axis running fastest. They are computed in parallel as they are read.
    /// Without a request, each row has the standard analysis.
    /// </summary>
    public IEnumerable<Row<double>> Sweep(IEnumerable<Axis> axes, RowRequest? request = null, RunOptions? options = null)
    {
        var grid = axes.Select(axis => axis.Inner).ToFSharp();
        return RowRun.Rows(options, request, (settings, rows, question) => Core.Sweep.ask(settings, rows, question, grid, family).OrThrow());
    }

    private Answers Ask(Core.Question question, RunOptions? options) =>
        new(Solve(options, (settings, model) => Core.AnswersModule.ask(settings, question, model)).OrThrow());
}
