namespace PopFun.Interactive;

/// <summary>Words, figures and reports for the models and results of the F# library, as a script or the REPL holds them.</summary>
public static class Display
{
    /// <summary>The verdict in a sentence.</summary>
    public static string Summary(Core.AnalysisResult result, Core.Model model) => Wording.Summary(result.ToApi(), Host(model));

    /// <summary>Whether and how fast it dies out, in a sentence.</summary>
    public static string Summary(Core.ExtinctionResult result, Core.Model model) => Wording.Summary(result.ToApi(), Host(model));

    /// <summary>The page of <c>popfun report</c>.</summary>
    public static string Report(Core.Model model, ReportRequest? request = null, RunOptions? options = null) => PopFun.Report.HtmlFor(Host(model), request ?? new(), options);

    /// <summary>The fan of a simulation's paths, as SVG.</summary>
    public static string Paths(Core.SimulationResult result, Core.Model model) => Figures.Paths(result.ToApi(), Host(model));

    /// <summary>The largest causes of a difference, as SVG.</summary>
    public static string Contributions(Core.ComparisonResult result) => Figures.Contributions(new(result));

    /// <summary>The paired differences of some plans, as SVG.</summary>
    public static string Plans(Core.PlansResult result) => Figures.Plans(new(result));

    /// <summary>The best value against the budget, or without a frontier the plan, as SVG.</summary>
    public static string Optimization(Core.OptimizationResult result) => Figures.Optimization(new(result, "model"));

    /// <summary>One key over the rows of <c>Sweep.ask</c>, as SVG.</summary>
    public static string Sweep(IEnumerable<Core.AnsweredRow<double>> rows, string key) => Figures.Sweep(rows.Select(row => row.ToApi([])), key);

    /// <summary>The observations on the fitted mean and its band, over their residuals, as SVG.</summary>
    public static string Fit(Core.CalibrationResult result) => Figures.Fit(new(result, "model"));

    /// <summary>The JSON and CSV that the command writes.</summary>
    public static Document Document(Core.Answers answers) => PopFun.Document.Of(new Answers(answers));

    /// <summary>The same model in the C# API.</summary>
    public static Model Host(Core.Model model) => new(Core.Build.family(model), "model");
}
