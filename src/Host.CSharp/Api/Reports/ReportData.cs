namespace PopFun.Reports;

/// <summary>
/// Asks a model all that a report shows of its long run. Each question is asked to the accuracy
/// of a figure, and one that is refused or takes too long is left out with its reason.
/// </summary>
internal sealed class ReportData
{
    private readonly Inquiry inquiry;

    public ReportData(Model model, AnalysisResult analysis, Question settings, VerdictData verdict, Inquiry inquiry)
    {
        (Model, Analysis, IsInDoubt, this.inquiry) = (model, analysis, verdict.IsInDoubt, inquiry);
        var options = inquiry.Options;
        var plan = new Core.FigurePlan(model.Inner, analysis.Answers!.Inner);
        var accuracy = plan.RateAccuracy;
        double[] Times(RunOptions run) =>
            plan.SurvivalTimes(Paths?.Series[0].Mean ?? 1, (model.Time == TimeKind.Pulsed ? model.Extinction(null, run).MeanTime?.Value : null).ToOption());
        if (settings.At is null && Analysis.R0 is { Value: > 0 and < double.PositiveInfinity } r0)
            Divisors = Ask("The growth rate against the divisor of births", accuracy, run => Curve(Core.FigurePlan.Divisors(r0.Value), model.GrowthRateDividingBirths, run));
        var paths = new SimulationRequest
        {
            Until = settings.Until ?? verdict.Paths?.Until ?? plan.Horizon,
            Paths = settings.Paths ?? plan.Paths,
            Count = settings.Count is [] && model.Infected.Count > 0 ? model.Stages : settings.Count,
            Individuals = settings.Individuals,
        };
        Request = paths;
        Paths = (model.HasDraws ? null : verdict.Curve) ?? (settings is { Count: [], Until: null, Individuals: not true }
            ? Ask("The paths", null, run => model.Simulate(paths, run))
            : inquiry.Insist("The paths", null, run => model.Simulate(paths, run)));
        // The growth rate of a rare population says nothing of one that stands above its tipping point.
        var key = analysis is { Verdict: Verdict.DependsOnStart, Outlook: { } outlook }
            ? (outlook.Size?.Value is > 0 and < double.PositiveInfinity && model.Parameters.Count > 0 ? "longRunSize" : null)
            : "growthRate";
        if (key is not null)
            Sensitivity = Ask("The sensitivity", null, run => model.SensitivityOf(Question.Of(key) with { At = settings.At }, run));
        Extinction = Ask("Extinction", options.Tolerance ?? Core.FigurePlan.ChanceAccuracy, run => model.Ask(Question.Extinction with { Times = Times(run), At = settings.At }, run).ToExtinction());
        if (settings.At is null && model.IsRandom && double.IsFinite(Analysis.GrowthRate.Value))
            Moments = Ask("The moment function", accuracy, run => Curve(Core.FigurePlan.Orders((Extinction?.Theta?.Value).ToOption()), model.MomentRate, run));
    }

    public Model Model { get; }
    public bool IsInDoubt { get; }
    public AnalysisResult Analysis { get; }
    public IReadOnlyList<(double At, Estimate? Estimate)>? Divisors { get; }
    public IReadOnlyList<(double At, Estimate? Estimate)>? Moments { get; }
    public SimulationRequest Request { get; }
    public SimulationResult? Paths { get; }
    public SensitivityResult? Sensitivity { get; }
    public ExtinctionResult? Extinction { get; }

    private static (double, Estimate?)[] Curve(IEnumerable<double> points, Func<double, RunOptions, Estimate> estimate, RunOptions run) =>
        [.. points.TakeWhile(_ => !run.CancellationToken.IsCancellationRequested).Select(at => (at, (Estimate?)estimate(at, run)))];

    public T? Ask<T>(string subject, double? tolerance, Func<RunOptions, T> question) where T : class => inquiry.Ask(subject, tolerance, question);
}
