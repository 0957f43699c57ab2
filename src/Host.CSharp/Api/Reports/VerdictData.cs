namespace PopFun.Reports;

/// <summary>What a report opens with: the ranges that the data leave, and the risk over time.</summary>
internal sealed class VerdictData
{
    private const int CurvePaths = 4000, BandDraws = 400, BandPaths = 400;

    /// <summary>These lead the page, so they may take longer than a figure.</summary>
    private const double Seconds = 60;

    /// <param name="model">Of any kind.</param>
    /// <param name="request">What the reader asked for.</param>
    /// <param name="inquiry">The report's time.</param>
    /// <param name="hasLongRun">False under a trend, which has a risk but no growth rate.</param>
    public VerdictData(Model model, ReportRequest request, Inquiry inquiry, bool hasLongRun)
    {
        var (question, doubts) = (request.Question, request.Doubts ?? model.Doubts);
        IsInDoubt = doubts is not null;
        T? OfDoubts<T>(string subject, Func<RunOptions, T> ask) where T : class =>
            request.Doubts is null ? inquiry.Ask(subject, null, ask, Seconds) : inquiry.Insist(subject, null, ask, Seconds);
        if (question.Below is not null)
        {
            Paths = new() { Below = question.Below, Until = question.Until ?? new SimulationRequest().Until, Count = question.Count, Individuals = question.Individuals };
            Risk = inquiry.Insist("The risk", inquiry.Options.Tolerance, run => model.Ask(question.About("risk") with { Until = Paths.Until }, run));
            Curve = inquiry.Insist("The risk over time", null, run => model.Simulate(Paths with { Paths = question.Paths ?? CurvePaths }, run));
        }
        if (doubts is not null && hasLongRun)
            Ranges = OfDoubts("The ranges that the data leave", run => model.Uncertainty(question.About("growthRate", "lambda", "r0"), doubts, run));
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

    public IReadOnlyList<RiskPoint>? Band { get; }

    public IEnumerable<Warning> Warnings => [.. Ranges?.Warnings ?? [], .. Risk?.Warnings ?? [], .. Curve?.Warnings ?? []];
}
