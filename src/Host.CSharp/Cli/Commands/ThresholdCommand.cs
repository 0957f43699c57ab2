namespace PopFun.Cli;

internal sealed class ThresholdCommand : ModelVerb
{
    public ThresholdCommand()
        : base("threshold", "How much is enough? The value of a parameter at which the population breaks even.",
            "threshold example:dengue --parameter control", "threshold example:deer-harvest --parameter harvest --between 0,0.5")
    {
        AddValue("--parameter", "NAME", "The parameter to solve for.", required: true);
        AddValue("--between", "A,B", "Where to look. By default the search spreads out from the present value.");
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    protected override Exit Run(Job job, Given given)
    {
        var model = Load(given);
        var between = given.Numbers("--between") switch
        {
            [] => null,
            [var low, var high] => new Interval(low, high),
            _ => throw new PopFunException("--between", $"'{given.Text("--between")}' is not two numbers.", "Write A,B."),
        };
        var result = job.Compute(options => model.Threshold(given.Text("--parameter")!, between, options));
        job.Print(() => ToJson(result), csv => WriteCsv(csv, result), page => WriteText(page, result), result.Warnings);
        return job.Judge(result.Threshold.Converged);
    }

    private static Fields ToJson(ThresholdResult result) => new()
    {
        ["parameter"] = result.Parameter,
        ["threshold"] = result.Threshold,
        ["growsAbove"] = result.GrowsAbove,
        ["warnings"] = result.Warnings,
    };

    private static void WriteCsv(Csv csv, ThresholdResult result)
    {
        var found = result.Threshold;
        csv.Row("parameter", "threshold", "error", "method", "converged", "growsAbove");
        csv.Row(result.Parameter, found.Value, found.Error, found.Method, found.Converged, result.GrowsAbove);
    }

    private static void WriteText(Page page, ThresholdResult result)
    {
        page.Headline(Wording.Summary(result));
        page.Estimates([new($"threshold of {result.Parameter}", result.Threshold)]);
        page.Warnings(result.Warnings);
        page.Paragraph(Wording.Caveat(result.Threshold.IsSampled));
    }
}
