using PopFun.Reports;

namespace PopFun;

/// <summary>What a report is to say, besides what it says of every model.</summary>
public sealed record ReportRequest
{
    /// <summary>The heading; the model's file by default.</summary>
    public string? Title { get; init; }

    /// <summary>
    /// With <see cref="Question.Below"/>, the page gives the risk over time. Any keys that it names are given too.
    /// </summary>
    public Question Question { get; init; } = Question.Of();

    /// <summary>The doubts behind the ranges; <see cref="Model.Doubts"/> by default.</summary>
    public UncertaintyRequest? Doubts { get; init; }

    /// <summary>Whether the best of the model's plans has the lowest first key. That is so anyway for a risk or an infection.</summary>
    public bool Least { get; init; }

    /// <summary>With this, the page opens with the best plan, and the best value against its budget.</summary>
    public OptimizationRequest? Optimization { get; init; }
}

/// <summary>A model and its results on one page, to show a colleague or a manager.</summary>
public static class Report
{
    /// <summary>
    /// One self-contained HTML page, with no script and no request: the verdict with the range that the data leave, the
    /// numbers with their errors, the figures that fit the model, the model as it was understood, and the methods.
    /// </summary>
    /// <param name="model">Of any kind.</param>
    /// <param name="options">The tolerance applies to the analysis and to extinction. Figures are computed as accurately as they can be read.</param>
    public static string Html(Model model, RunOptions? options = null) => HtmlFor(model, new(), options);

    /// <summary>As <see cref="Html"/>, with a title, a risk or other doubts.</summary>
    public static string HtmlFor(Model model, ReportRequest request, RunOptions? options = null)
    {
        request = request with { Question = request.Question.For(model) };
        var (inquiry, description, page) = (new Inquiry(options ?? new()), model.Validate(options).Describe(), new Html());
        var (analysis, refusal) = TryAnalyze(model, request, inquiry);
        // A parameter that is named has its range beside those of the keys, and with nothing in doubt its value among the numbers.
        string[] parameters = (request.Doubts ?? model.Doubts) is null ? [] :
            [.. request.Question.Names.Except(Key.All().Select(key => key.Name), StringComparer.OrdinalIgnoreCase).Where(model.HasParameter)];
        var verdict = new VerdictData(model, request, inquiry, hasLongRun: analysis is not null, parameters);
        // The page itself uses every option but From, which is kept so that an idle one is warned of.
        var named = request.Question.About(request.Question.Names.Except(parameters)) with { From = request.Question.From, IsOverview = request.Question.IsOverview };
        var others = named.Keys().Count > 0 || named.From is not null ? inquiry.Insist("The keys that were asked for", options?.Tolerance, run => model.Ask(named, run)) : null;
        var found = analysis is null ? null : new ReportData(model, analysis, request.Question, verdict, inquiry);
        // A page that is passed on should not show its author's folders.
        var name = string.IsNullOrWhiteSpace(request.Title) ? Path.GetFileName(model.Name) : request.Title;
        page.Add("h1", name);
        page.Add("p", description.Summary, "aside");
        if (request.Question.At is { } step)
            page.Add("p", $"The long run is that with the rates held at {(model.Time == TimeKind.Discrete ? "step" : "time")} {Wording.Number(step, 7)}.", "aside");
        var ofBest = request.Optimization is { } aim ? OptimizationSection.Write(page, model, aim, inquiry.Options) : [];
        var ofPlans = PlanSection.Write(page, model, request, inquiry, hasLongRun: analysis is not null);
        VerdictSection.Write(page, model, verdict, found, refusal);
        if (others is { Keys.Count: > 0 })
            ResultSections.Numbers(page, Wording.Quantities(others));
        if (found is not null)
            ResultSections.Write(page, found);
        else if ((verdict.Curve ?? verdict.Course?.Result) is { } paths)
            ResultSections.Paths(page, paths, model);
        if (verdict is { Curve: { } curve, Paths: { } ofRisk })
            GroupSection.Write(page, model, curve, ofRisk with { Paths = curve.Paths }, inquiry);
        else
            GroupSection.Write(page, model, found?.Paths ?? verdict.Course?.Result, found?.Request ?? verdict.Course?.Request, inquiry);
        OutbreakSection.Write(page, model, request.Question, inquiry);
        ModelSection.Write(page, model, description);
        MethodsSection.Write(page, found, verdict, inquiry, [.. ofBest, .. ofPlans, .. others?.Warnings ?? []]);
        return page.ToPage($"{name}: PopFun report");
    }

    /// <summary>The analysis, or else why there is none, where the page can do without: it has paths or a risk to show.</summary>
    private static (AnalysisResult? Analysis, Problem? Refusal) TryAnalyze(Model model, ReportRequest request, Inquiry inquiry)
    {
        try
        {
            return (model.Ask(Question.Analysis with { Phases = Core.FigurePlan.Phases(model.Inner)?.Value, At = request.Question.At }, inquiry.Options).ToAnalysis(), null);
        }
        catch (PopFunException refusal) when (
            (request.Question.Below is not null || refusal.Problems[0].Code == "no-long-run") && request.Question.At is null && model.Refusals.Count == 0)
        {
            return (null, refusal.Problems[0]);
        }
    }
}
