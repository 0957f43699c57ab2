namespace PopFun;

public sealed partial class Model
{
    /// <summary>
    /// Every doubt that the model itself carries, or null. Independent environments count as observed years when they come
    /// from a census, are named by years, or are matrices of numbers with no weights.
    /// </summary>
    public UncertaintyRequest? Doubts => Core.UncertaintyOptionsModule.ofFamily(family) is { } found ? new() { Years = found.Value.HasYears } : null;

    /// <summary>Whether paths have anything to draw: an <c>uncertain</c> law or a census.</summary>
    internal bool HasDraws => Core.ForecastSourceModule.isIn(family);

    /// <summary>Whether the laws of <c>uncertain</c> are priors, so that the parameters as written may be only a first guess.</summary>
    internal bool HasPosterior => Inner.Blueprint is { Observations: not null, Uncertain.IsEmpty: false };

    /// <summary>Whether the model has observations, and they end before a time.</summary>
    internal bool IsObservedBefore(double? until) => Inner.Blueprint.Observations?.Value is { } plan && plan.Elapsed(plan.Times.Length - 1) < until;

    /// <summary>Whether a fixed number is taken again and again, so that decline is judged from the start.</summary>
    internal bool HasQuota => Core.BlueprintModule.hasQuota(Inner.Blueprint);

    /// <summary>
    /// The 95% range of each key over the model's <c>uncertain</c> laws, its census, its observed years, and whatever the request adds.
    /// With <c>observations</c> the laws are priors, the draws are from the posterior, and <see cref="Question.Until"/> gives a forecast. A key may be a parameter.
    /// Without a question, the keys are <c>growthRate</c>, <c>lambda</c> and <c>r0</c>. A tolerance holds in each draw, and a time limit for all.
    /// </summary>
    /// <exception cref="PopFunException">Nothing is in doubt, or every draw fails.</exception>
    public UncertaintyResult Uncertainty(Question? question = null, UncertaintyRequest? request = null, RunOptions? options = null) =>
        new(Core.Uncertainty.run(RunOptions.Start(options), (request ?? new()).ToCore(), question?.ToCore() ?? Core.Uncertainty.standard, family).OrThrow());

    /// <summary>
    /// The chance of having been under <see cref="SimulationRequest.Below"/> by each time, over the draws of <see cref="Uncertainty"/>.
    /// It is empty if the work was stopped.
    /// </summary>
    public IReadOnlyList<RiskPoint> RiskBand(SimulationRequest paths, UncertaintyRequest? request = null, RunOptions? options = null) =>
        Core.RiskBand.run(RunOptions.Start(options), (request ?? new()).ToCore(), paths.ToCore(), family).OrThrow()
            .Map(point => new RiskPoint(point.Time, point.Mean, point.Low, point.High));

    /// <summary>A sweep with a row for each line of a table. With <paramref name="axes"/> too, each line has their whole grid.</summary>
    public IEnumerable<Row<double>> SweepAt(
        ParameterTable points, Question? question = null, IEnumerable<Axis>? axes = null, Shard? shard = null, RunOptions? options = null)
    {
        var grid = (axes ?? []).Select(axis => axis.Inner).ToFSharp();
        var request = new RowRequest { Question = question, Shard = shard ?? new(1, 1) };
        return RowRun.Rows(options, request, (settings, rows, asked) => Core.Sweep.askAt(settings, rows, asked, points.Inner, grid, family).OrThrow());
    }
}
