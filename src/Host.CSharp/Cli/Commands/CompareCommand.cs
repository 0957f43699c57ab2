namespace PopFun.Cli;

internal sealed class CompareCommand : ModelCommand
{
    private const int MostRanked = 10;

    public CompareCommand()
        : base("compare", "Why do two populations differ? What each rate adds to the difference.",
            "compare example:dengue --of r0 --with control=0.5", "compare grazed.csv fenced.csv --plot causes.svg",
            "compare 'north/*.csv' 'south/*.csv' --switching independent")
    {
        QuestionOptions.AddOf(this, "lambda");
        AddRepeatable("--with", "NAME=VALUE", "In place of a second INPUT: the first, with this value of a parameter.");
        AddValue("--plot", "FILE.svg", "Also draw the contributions.");
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        var inputs = Operands(arguments, "INPUT");
        var changes = Array.ConvertAll(arguments.All("--with"), ReadChange);
        if (inputs.Length != (changes.Length == 0 ? 2 : 1))
        {
            throw new PopFunException(
                Name, $"It takes two inputs, or one and `With`, and was given {inputs.Length}{(changes.Length == 0 ? "" : " and `With`")}.",
                "For a model of several matrix files, put their pattern in quotes, as in 'north/*.csv'.");
        }
        var models = Array.ConvertAll(inputs, input => Load(run, arguments, [input]));
        var question = QuestionOptions.ReadOf(arguments, "lambda");
        var result = run.Compute(options => models is [var first, var second] ? first.Compare(second, question, options) : models[0].CompareWith(changes, question, options));
        run.Print(Document.Of(result), page => WriteText(page, result));
        run.Plot?.Write(Figures.Contributions(result));
        return run.Judge(result.Converged);
    }

    private static KeyValuePair<string, double> ReadChange(string text)
    {
        var sides = CommandArguments.Pair("--with", text, '=', "NAME=VALUE");
        return new(sides[0], CommandArguments.Number($"--with {sides[0]}", sides[1]));
    }

    private static void WriteText(Page page, ComparisonResult result)
    {
        var difference = result.Difference;
        var hasShares = Math.Abs(difference.Value) > 10 * difference.Error;
        string[] Row(NamedEstimate cause) =>
        [
            cause.Name, Wording.Signed(cause.Estimate), $"± {Wording.Number(cause.Estimate.Error, 2)}",
            hasShares ? $"{Wording.Number(100 * cause.Estimate.Value / difference.Value, 3, 100 * cause.Estimate.Error / Math.Abs(difference.Value))}%" : "",
        ];
        page.Headline(Wording.Summary(result));
        if (double.IsFinite(difference.Error))
            page.Estimates([new("first", result.First), new("second", result.Second), new("difference", difference)]);
        if (result.Ranking.Count > 0)
            page.Table("The causes, largest first:", [["", "contribution", "error", hasShares ? "share" : ""], .. result.Largest(MostRanked).Select(Row)]);
        var parts = result.Environments.Values.SelectMany(tables => tables).Where(table => table.Part != "matrix").Concat(result.Switching is { } switching ? [switching] : [])
            .GroupBy(table => table.Part, (part, tables) => new NamedEstimate(part, difference with
            {
                Value = tables.Sum(table => table.Values.Sum(row => row.Sum())),
                Error = tables.Sum(table => table.Errors.Sum(row => row.Sum())),
            })).Where(part => part.Estimate.Value != 0).ToList();
        if (parts.Count > 1 && result.Ranking.Count > parts.Count)
            page.Table("In all:", parts.Select(Row));
        page.Warnings(result.Warnings);
        page.Paragraph(
            "A contribution is a rate's sensitivity, integrated along the straight line from the first model to the second, so they add up to the "
            + $"difference. {Flags.Csv} lists every cell. {Wording.Caveat(difference.IsSampled)}");
    }
}
