namespace PopFun.Cli;

internal sealed class SensitivityCommand : ModelCommand
{
    private const int MostRanked = 8;

    public SensitivityCommand()
        : base("sensitivity", "Which rate matters most? Sensitivities and elasticities.", "sensitivity example:deer-harvest --of r0")
    {
        QuestionOptions.AddOf(this, "growthRate");
        AddValue("--phases", "N", "Seasonal continuous time: also split each elasticity among N equal parts of the period.");
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        var model = Load(run, arguments);
        var question = QuestionOptions.ReadOf(arguments, "growthRate");
        var result = run.Compute(options => model.SensitivityOf(question, options));
        run.Print(Document.Of(result), page => WriteText(page, result, model));
        return run.Illustrate(run.Judge(result.Converged), _ => Figures.Elasticities(result));
    }

    private static void WriteText(Page page, SensitivityResult result, Model model)
    {
        string[] Row(Influence influence) => influence.Derivative is { } derivative
            ? [influence.Name, Wording.Elasticity(derivative), Wording.Number(derivative.Sensitivity, 4, derivative.Error), $"± {Wording.Number(derivative.Error, 2)}"]
            : [influence.Name, "does not exist"];
        void Rank(string title, IEnumerable<Influence> ranked)
        {
            if (ranked.Any())
                page.Table(title, [["", "elasticity", "sensitivity", "error"], .. ranked.Select(Row)]);
        }
        page.Headline(result is { Converged: false, Ranking: [], Parameters: [], Warnings: [{ Code: "not-converged" } stopped] } ? stopped.Message : Wording.Summary(result));
        page.Paragraph(Wording.Groups(result));
        page.Paragraph(Wording.Chances(model));
        page.Estimates([new(result.Key.Label, result.Value)]);
        Rank("Parameters, by the effect of a change in proportion:", result.Parameters.Except(result.Elements).OrderByDescending(each => Math.Abs(each.Derivative?.Elasticity ?? 0)));
        Rank("The single elements that matter most:", result.Elements.OrderByDescending(each => Math.Abs(each.Derivative?.Elasticity ?? 0)).Take(MostRanked));
        Rank("The groups that matter most:", result.Groups.Take(MostRanked));
        Rank("The links that matter most:", result.Links.Take(MostRanked));
        Rank("The flows that matter most:", result.Flows.Take(MostRanked));
        Rank(result.Environments.Count > 1 && model.IsRandom ? "The rates that matter most, each summed over the years or environments:" : "The rates that matter most:", result.Ranking.Take(MostRanked));
        if (result.ByPhase is [var first, ..])
        {
            var names = result.Parameters.Except(result.Elements).OrderByDescending(each => Math.Abs(each.Derivative?.Elasticity ?? 0)).Select(each => each.Name)
                .Where(name => first.Elasticities[name] is not null).Take(MostRanked).ToArray();
            page.Table("When to act: each elasticity, by the part of the period that begins at each time:",
            [
                ["time", .. names],
                .. result.ByPhase.Select(phase => (string[])[
                    Wording.Number(phase.Time, 4), .. names.Select(name => phase.Elasticities[name] is { } share ? Wording.Number(share.Value, 3, share.Error) : "-")]),
            ]);
        }
        page.Paragraph(Wording.MeanAndSpread(result));
        page.Warnings(result.Warnings);
        page.Paragraph(
            "A sensitivity is the change per unit added to a rate. An elasticity is the change per proportion added, which lets survival and "
            + $"births be compared. Their method is {result.Method}, and {Flags.Csv} lists every cell. {Wording.Caveat(isSampled: true)}");
    }
}
