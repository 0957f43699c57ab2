namespace PopFun.Cli;

internal sealed class ExtinctionCommand : ModelCommand
{
    public ExtinctionCommand()
        : base("extinction", "Will it die out? Whether, how fast and when.", "extinction example:measles --times 1,6,12")
    {
        QuestionOptions.AddFor(this, Question.Extinction.Keys());
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        var model = Load(run, arguments);
        var question = QuestionOptions.ReadReport(arguments, Question.Extinction, model);
        var answers = run.Compute(options => model.Ask(question, options));
        run.Print(Document.Of(answers), page => WriteText(page, answers.ToExtinction(), model));
        return run.Illustrate(run.Judge(answers.Converged), options => Figures.Survival(model, answers.ToExtinction(), question, options));
    }

    private static void WriteText(Page page, ExtinctionResult result, Model model)
    {
        page.Headline(Wording.Summary(result, model));
        page.Paragraph(Wording.Unspoken(model) is { } doubt ? Flags.Word(doubt) : null);
        page.Paragraph(Wording.DefaultStart(model) is { } start ? Flags.Word(start) : null);
        page.Paragraph(Wording.Chances(model));
        page.Paragraph(Wording.Explain(result.Regime));
        var estimates = Wording.Quantities(result, model);
        page.Estimates(estimates);
        page.Warnings(Wording.Untold(result.Warnings));
        page.Paragraph(Wording.Caveat(estimates.Any(each => each.Estimate.IsSampled)));
    }
}
