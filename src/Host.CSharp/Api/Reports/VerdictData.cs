namespace PopFun.Reports;

/// <summary>What a report opens with: the ranges that the data leave, and the risk over time.</summary>
internal sealed class VerdictData
{
    private const int CurvePaths = 4000, BandDraws = 400, BandPaths = 400, CoursePaths = 200, CourseSteps = 200;

    /// <summary>These lead the page, so they may take longer than a figure.</summary>
    private const double Seconds = 60;

    /// <param name="model">Of any kind.</param>
    /// <param name="request">What the reader asked for.</param>
    /// <param name="inquiry">The report's time.</param>
    /// <param name="hasLongRun">False where there are paths but no growth rate, as under a trend.</param>
    /// <param name="parameters">Those whose own ranges are asked for.</param>
    public VerdictData(Model model, ReportRequest request, Inquiry inquiry, bool hasLongRun, string[] parameters)
    {
        var (question, doubts) = (request.Question, request.Doubts ?? model.Doubts);
        IsInDoubt = doubts is not null;
        T? OfDoubts<T>(string subject, Func<RunOptions, T> ask) where T : class =>
            request.Doubts is null ? inquiry.Ask(subject, null, ask, Seconds) : inquiry.Insist(subject, null, ask, Seconds);
        if (question.Below is not null)
        {
            Paths = new() { Below = question.Below, After = question.After ?? 0, BestEstimate = true, Until = question.Until ?? new SimulationRequest().Until, Count = question.Count, Individuals = question.Individuals };
            Risk = inquiry.Insist("The risk", inquiry.Options.Tolerance, run => model.Ask(question.About("risk") with { Until = Paths.Until }, run));
            Curve = inquiry.Insist("The risk over time", null, run => model.Simulate(Paths with { Paths = question.Paths ?? CurvePaths }, run));
        }
        else if (!hasLongRun)
        {
            Course = Follow(model, question, inquiry);
        }
        Question Ranged() => model.IsObservedBefore(question.Until) ? Keys() with { Until = question.Until } : Keys();
        Question Keys() => hasLongRun ? model.WithLongRunSize(question.About(["growthRate", "lambda", "r0", .. parameters])) : question.About(parameters);
        if (parameters.Length > 0)
            Ranges = inquiry.Insist("The ranges that the data leave", null, run => model.Uncertainty(Ranged(), doubts, run), Seconds);
        else if (doubts is not null && hasLongRun)
            Ranges = OfDoubts("The ranges that the data leave", run => model.Uncertainty(Ranged(), doubts, run));
        if (doubts is not null && Paths is not null)
        {
            var draws = doubts with { Draws = doubts.Draws ?? (doubts.Table?.Count <= BandDraws ? null : BandDraws) };
            Band = OfDoubts("The range of the risk", run => model.RiskBand(Paths with { Paths = BandPaths }, draws, run));
        }
    }

    /// <summary>Whether the model's numbers are known to be inexact, even if their ranges could not be had.</summary>
    public bool IsInDoubt { get; }

    public UncertaintyResult? Ranges { get; }

    /// <summary>The threshold, time and stages of the risk; null where none was asked for.</summary>
    public SimulationRequest? Paths { get; }

    public Answers? Risk { get; }

    public SimulationResult? Curve { get; }

    /// <summary>The paths of a model with no long run, where no risk was asked for.</summary>
    public (SimulationRequest Request, SimulationResult Result)? Course { get; }

    public IReadOnlyList<RiskPoint>? Band { get; }

    public IEnumerable<Warning> Warnings => [.. Ranges?.Warnings ?? [], .. Risk?.Warnings ?? [], .. Curve?.Warnings ?? [], .. Course?.Result.Warnings ?? []];

    private static (SimulationRequest, SimulationResult)? Follow(Model model, Question question, Inquiry inquiry)
    {
        var until = question.Until ?? new SimulationRequest().Until;
        var request = new SimulationRequest
        {
            Until = until,
            Step = model.Time == TimeKind.Continuous && until > 0 ? Math.Min(1, until / CourseSteps) : 1,
            Paths = question.Paths ?? CoursePaths,
            // A fan of random paths is that of the counted total, which must then be the infected.
            Count = question.Count is [] && (model.IsRandom || model.HasDraws || question.Individuals == true) ? model.Infected : question.Count,
            Individuals = question.Individuals,
        };
        var result = question is { Count: [], Until: null, Individuals: not true }
            ? inquiry.Ask("The paths", null, run => model.Simulate(request, run), Seconds)
            : inquiry.Insist("The paths", null, run => model.Simulate(request, run), Seconds);
        return result is null ? null : (request, result);
    }
}
