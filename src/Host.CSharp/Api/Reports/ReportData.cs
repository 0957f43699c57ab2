namespace PopFun.Reports;

/// <summary>
/// Asks a model all that a report shows of its long run. Each question is asked to the accuracy
/// of a figure, and one that is refused or takes too long is left out with its reason.
/// </summary>
internal sealed class ReportData
{
    private const int Phases = 24, AgePhases = 4, SurvivalTimes = 24;

    private readonly Inquiry inquiry;

    public ReportData(Model model, AnalysisResult analysis, Question settings, VerdictData verdict, Inquiry inquiry)
    {
        (Model, Analysis, IsInDoubt, this.inquiry) = (model, analysis, verdict.IsInDoubt, inquiry);
        var options = inquiry.Options;
        var accuracy = 0.02 * Math.Clamp(Math.Max(Pace, Math.Abs(Analysis.MeanGrowthRate.Value)), 0.005, 1e9);
        if (settings.At is null && Analysis.R0 is { Value: > 0 and < double.PositiveInfinity } r0)
            Divisors = Ask("The growth rate against the divisor of births", accuracy, run => Curve(DivisorsAround(r0.Value), model.GrowthRateDividingBirths, run));
        var paths = new SimulationRequest
        {
            Until = settings.Until ?? Horizon(),
            Paths = settings.Paths ?? (model.IsRandom ? 1000 : 200),
            Count = settings.Count is [] && model.Infected.Count > 0 ? model.Stages : settings.Count,
            Individuals = settings.Individuals,
        };
        Paths = verdict.Curve ?? (settings is { Count: [], Until: null, Individuals: not true }
            ? Ask("The paths", null, run => model.Simulate(paths, run))
            : inquiry.Insist("The paths", null, run => model.Simulate(paths, run)));
        Sensitivity = Ask("The sensitivity", null, run => model.SensitivityOf(Question.Of("growthRate") with { At = settings.At }, run));
        Extinction = Ask("Extinction", options.Tolerance ?? 2e-3, run => model.Ask(Question.Extinction with { Times = TimesOfSurvival(run), At = settings.At }, run).ToExtinction());
        if (settings.At is null && model.IsRandom && double.IsFinite(Analysis.GrowthRate.Value))
            Moments = Ask("The moment function", accuracy, run => Curve(Orders(), model.MomentRate, run));
    }

    public Model Model { get; }
    public bool IsInDoubt { get; }
    public AnalysisResult Analysis { get; }
    public IReadOnlyList<(double At, Estimate? Estimate)>? Divisors { get; }
    public IReadOnlyList<(double At, Estimate? Estimate)>? Moments { get; }
    public SimulationResult? Paths { get; }
    public SensitivityResult? Sensitivity { get; }
    public ExtinctionResult? Extinction { get; }

    public static int? PhasesOf(Model model) =>
        model.Time != TimeKind.Continuous || model.IsRandom ? null : model.Period is null ? 1 : model.HasAges ? AgePhases : Phases;

    private double Pace => Math.Abs(Analysis.GrowthRate.Value);

    private static (double, Estimate?)[] Curve(IEnumerable<double> points, Func<double, RunOptions, Estimate> estimate, RunOptions run) =>
        [.. points.TakeWhile(_ => !run.CancellationToken.IsCancellationRequested).Select(at => (at, (Estimate?)estimate(at, run)))];

    /// <summary>Evenly spaced on a log scale, from well under both 1 and R0 to well over them.</summary>
    private static IEnumerable<double> DivisorsAround(double r0)
    {
        var (lowest, highest) = (Math.Floor(Math.Log2(Math.Min(r0, 1)) - 0.5), Math.Ceiling(Math.Log2(Math.Max(r0, 1)) + 0.5));
        return Enumerable.Range(0, 13).Select(step => Math.Pow(2, lowest + (highest - lowest) * step / 12));
    }

    private IEnumerable<double> Orders() => Enumerable.Range(0, 11).Select(step => step / 8.0).Append(Extinction?.Theta?.Value ?? 1).Distinct().Order();

    /// <summary>Long enough for the trend, and for a few rounds of the seasons, to show.</summary>
    private int Horizon()
    {
        var rounds = (Model.Time == TimeKind.Pulsed ? 30 : Model.Infected.Count > 0 ? 1 : 3) * (Model.Period ?? 1);
        return (int)Math.Clamp(10 * Math.Ceiling(Math.Max(Model.Infected.Count > 0 ? Math.Min(25 / Pace, 1000) : Math.Min(3 / Pace, 100), rounds) / 10), 10, 1100);
    }

    private double[] TimesOfSurvival(RunOptions run)
    {
        var start = Math.Max(1, Paths?.Series[0].Mean ?? 1);
        var last = Analysis.Verdict switch
        {
            // A regulated population may outlast any multiple of 1 / r.
            _ when Model.Time == TimeKind.Pulsed && Model.Extinction(null, run).MeanTime is { Value: > 0 and < 1e305 } mean => 4 * mean.Value,
            Verdict.Declines when double.IsFinite(Pace) => Math.Min((3 + Math.Log(start)) / Pace, 20.0 * Horizon()),
            Verdict.Grows => Math.Min(Math.Max(4 / Pace, 2 * (Model.Period ?? 0)), Horizon()),
            _ => Horizon(),
        };
        var step = Model.Time == TimeKind.Discrete ? Math.Ceiling(last / SurvivalTimes) : last / SurvivalTimes;
        return [.. Enumerable.Range(0, SurvivalTimes + 1).Select(index => index * step)];
    }

    public T? Ask<T>(string subject, double? tolerance, Func<RunOptions, T> question) where T : class => inquiry.Ask(subject, tolerance, question);
}
