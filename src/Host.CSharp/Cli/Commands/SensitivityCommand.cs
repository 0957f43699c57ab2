namespace PopFun.Cli;

internal sealed class SensitivityCommand : ModelCommand
{
    private const int MostRanked = 8;

    public SensitivityCommand()
        : base("sensitivity", "Which rate matters most? Sensitivities and elasticities.", "sensitivity example:deer-harvest --of r0")
    {
        QuestionOptions.AddOf(this, "growthRate");
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        var model = Load(run, arguments);
        var question = QuestionOptions.ReadOf(arguments, "growthRate");
        var result = run.Compute(options => model.SensitivityOf(question, options));
        run.Print(Document.Of(result), page => WriteText(page, result));
        return run.Judge(result.Converged);
    }

    private static void WriteText(Page page, SensitivityResult result)
    {
        string[] Row(Influence influence) => influence.Derivative is { } derivative
            ? [influence.Name, Wording.Elasticity(derivative), Wording.Number(derivative.Sensitivity, 4, derivative.Error), $"± {Wording.Number(derivative.Error, 2)}"]
            : [influence.Name, "does not exist"];
        void Rank(string title, IEnumerable<Influence> ranked)
        {
            if (ranked.Any())
                page.Table(title, [["", "elasticity", "sensitivity", "error"], .. ranked.Select(Row)]);
        }
        page.Headline(Wording.Summary(result));
        page.Estimates([new(result.Key.Label, result.Value)]);
        Rank("Parameters, by the effect of a change in proportion:", result.Parameters.OrderByDescending(each => Math.Abs(each.Derivative?.Elasticity ?? 0)));
        Rank("The rates that matter most:", result.Ranking.Take(MostRanked));
        page.Warnings(result.Warnings);
        page.Paragraph(
            "A sensitivity is the change per unit added to a rate. An elasticity is the change per proportion added, which lets survival and "
            + $"births be compared. Their method is {result.Method}, and --format csv lists every cell. {Wording.Caveat(isSampled: true)}");
    }
}
