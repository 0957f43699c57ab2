namespace PopFun.Cli;

internal sealed class ThresholdCommand : ModelCommand
{
    public ThresholdCommand()
        : base("threshold", "How much is enough? The value of a parameter at which the population breaks even, or a key takes a value.",
            "threshold example:dengue --parameter control", "threshold example:deer-harvest --parameter harvest --between 0,0.5")
    {
        AddValue("--parameter", "NAME", "The parameter to solve for.", required: true);
        AddValue("--between", "A,B", "Where to look. By default the search spreads out from the present value.");
        QuestionOptions.AddOf(this, "growthRate");
        AddValue("--equals", "V", "The value that the key must take; 0 by default.");
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        var model = Load(run, arguments);
        var between = arguments.Numbers("--between") switch
        {
            [] => null,
            [var low, var high] => new Interval(low, high),
            _ => throw new PopFunException("--between", $"'{arguments.Text("--between")}' is not two numbers.", "Write A,B."),
        };
        var (question, level) = (QuestionOptions.ReadOf(arguments, "growthRate"), arguments.Number("--equals") ?? 0);
        var (parameter, isDefault) = (arguments.Text("--parameter")!, arguments.Text("--of") is null && level == 0);
        var result = run.Compute(options =>
            isDefault ? model.ThresholdWith(question, parameter, between, options) : model.ThresholdOf(question, level, parameter, between, options));
        run.Print(Document.Of(result), page => WriteText(page, result));
        return run.Illustrate(run.Judge(result.Threshold.Converged), options => Figures.Threshold(model, result, question, options));
    }

    private static void WriteText(Page page, ThresholdResult result)
    {
        page.Headline(Wording.Summary(result));
        page.Estimates([new($"threshold of {result.Parameter}", result.Threshold)]);
        page.Warnings([.. result.Warnings.Where(warning => warning.Code != "not-unique")]);
        page.Paragraph(Wording.Caveat(result.Threshold.IsSampled));
    }
}
