namespace PopFun.Cli;

internal sealed class CalibrateCommand : ModelCommand
{
    public CalibrateCommand()
        : base("calibrate", "What do the counts say? Fits a model to its observations, with the ranges that they leave.", "calibrate example:weekly-cases",
            "calibrate model.yaml --estimate beta,gamma --report r0,peak --plot fit.svg")
    {
        AddValue("--estimate", "NAME,NAME", "The parameters to estimate; by default those of `uncertain`, within the bounds of their laws.");
        AddValue("--report", "KEY,KEY", "Any numbers that `popfun keys` lists, to give with their ranges; r0 or growthRate by default.");
        AddValue("--plot", "FILE.svg", "Also draw the data, the fit and the residuals.");
        QuestionOptions.AddKeyOptions(this);
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions("text", "json", "csv", "yaml");
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        var model = Load(run, arguments);
        var question = QuestionOptions.ReadNamed(arguments);
        var result = run.Compute(options => model.Calibrate(arguments.List("--estimate"), question, options));
        run.Plot?.Write(Figures.Fit(result));
        if (run.Format == "yaml")
        {
            run.Output.Write(result.Model.ToYaml());
            foreach (var warning in result.Warnings)
                Terminal.Tell($"warning ({warning.Code}): {warning.Message}");
        }
        else
        {
            run.Print(Document.Of(result), page => WriteText(page, result), result.Model.ToYaml);
        }
        return run.Judge(result.Converged);
    }

    private static void WriteText(Page page, CalibrationResult result)
    {
        var doubts = Wording.Doubts(result);
        foreach (var doubt in doubts)
            page.Headline($"{Flags.Word(doubt.Message)} ({doubt.Code})");
        page.Headline(Wording.Summary(result));
        page.Table(null,
        [
            ["", "estimate", "95% range"],
            .. result.Parameters.Select(each => (string[])[each.Name, Wording.Fitted(each.Estimate, each.Range), Wording.Range(each.Range)]),
            .. result.Quantities.Where(each => each.Estimate is not null)
                .Select(each => (string[])[each.Label, Wording.Fitted(each.Estimate!.Value, each.Range), Wording.Range(each.Range)]),
        ]);
        page.Estimates([new("log likelihood", result.LogLikelihood)]);
        page.Warnings([.. result.Warnings.Skip(doubts.Count)]);
        page.Paragraph(FormattableString.Invariant(
            $"AIC is {result.Aic:f2}. The ranges are profiles of the likelihood: they take the model's form and its other numbers as exact, and the laws of `uncertain` only as bounds."));
    }
}
