namespace PopFun.Cli;

internal sealed class UncertaintyCommand : ModelCommand
{
    private const int MostRanked = 12;

    public UncertaintyCommand()
        : base("uncertainty", "How sure is it? The ranges that the data leave open.", "uncertainty example:leslie-independent --years",
            "uncertainty model.yaml --table posterior.csv --report r0,risk --below 50 --until 100")
    {
        AddValue("--report", "KEY,KEY", "Any numbers that `popfun keys` lists, or parameters, named flows and stages; growthRate,lambda,r0 by default.");
        AddSources(this);
        AddFlag("--each", "Also give every draw, in JSON; in CSV, give them in place of the ranges.");
        AddFlag("--plans", "Compare the model's plans on the same draws, by the first key.");
        AddLeast(this);
        RowOptions.AddShard(this);
        QuestionOptions.AddKeyOptions(this);
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    public static void AddSources(Subcommand command)
    {
        command.AddValue("--draws", "N", "How many models to draw; 1000 by default.");
        AddOtherSources(command);
    }

    public static void AddOtherSources(Subcommand command)
    {
        command.AddRepeatable("--table", "FILE", "Draws of parameters, such as a chain of a posterior: a column for each, and each row used once.");
        command.AddFlag("--years", "Take any independent environments as a sample of years. Observed years are taken so by default.");
        command.AddFlag("--no-years", "Leave out the doubt that the observed years are only a sample.");
    }

    public static void AddLeast(Subcommand command) => command.AddFlag("--least", "The best plan is that with the lowest first key, and not the highest.");

    public static UncertaintyRequest ReadSources(Run run, CommandArguments arguments) => new()
    {
        Draws = arguments.Whole("--draws", 1),
        Table = arguments.All("--table") is { Length: > 0 } paths ? ParameterTable.Concat(paths.Select(path => LoadTable(run, path))) : null,
        Years = arguments.Switch("--years"),
    };

    public static ParameterTable? ReadTable(Run run, CommandArguments arguments, string option) => arguments.Text(option) is { } path ? LoadTable(run, path) : null;

    public static void RefuseDrawsAsText(Run run, CommandArguments arguments)
    {
        if (arguments.Has("--each") && run.Format == "text")
            throw new PopFunException("--each", "The draws are too many for text.", "Add --format csv or --format json.");
    }

    public static Document DocumentOf(UncertaintyResult result, CommandArguments arguments) => arguments.Has("--each") ? Document.OfDraws(result) : Document.Of(result);

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        RefuseDrawsAsText(run, arguments);
        var model = Load(run, arguments);
        var question = QuestionOptions.ReadReport(arguments, model.WithLongRunSize(Question.Of("growthRate", "lambda", "r0")), model);
        var request = ReadSources(run, arguments) with { Shard = RowOptions.ReadShard(arguments) };
        if (arguments.Has("--plans"))
            return ComparePlans(run, arguments, model, question, request);
        if (arguments.Has("--least"))
            throw new PopFunException("--least", "It says which plan is best, and no plans are compared.", "Add `Plans`, or leave it out.");
        var result = run.Compute(options => model.Uncertainty(question, request, options));
        var status = run.Judge(result.Converged);
        var document = run.Inputs is { } inputs
            ? Document.OfShard(result, model, request.Shard, inputs.ToString(), arguments.Has("--each"), fellShort: status != Exit.Done)
            : DocumentOf(result, arguments);
        run.Print(document, page =>
        {
            TellOfShard(page, request.Shard);
            WriteText(page, result, model);
        });
        return run.Illustrate(status, _ => Figures.Draws(result, model));
    }

    private static Exit ComparePlans(Run run, CommandArguments arguments, Model model, Question question, UncertaintyRequest request)
    {
        var result = run.Compute(options => model.ComparePlans(question, arguments.Has("--least"), request, options));
        var (status, each) = (run.Judge(result.Converged), arguments.Has("--each"));
        var document = run.Inputs is { } inputs
            ? Document.OfShard(result, model, request.Shard, inputs.ToString(), each, fellShort: status != Exit.Done)
            : Document.Of(result, each);
        run.Print(document, page =>
        {
            TellOfShard(page, request.Shard);
            WriteText(page, result, model);
        });
        run.Plot?.Write(Figures.Plans(result));
        return status;
    }

    private static void TellOfShard(Page page, Shard shard)
    {
        if (shard.Count > 1)
            page.Headline($"This is only shard {shard.Index} of {shard.Count}. For the ranges of the whole run, join the {(Flags.IsShell ? "JSON of all the " : "")}shards.");
    }

    public static void WriteText(Page page, PlansResult result, Model model)
    {
        page.Headline(Flags.Word(Wording.Summary(result, model)));
        foreach (var (title, rows) in Wording.PlanTables(result, model))
            page.Table(title, [.. rows]);
        page.Warnings([.. Wording.Untold(result.Warnings)]);
        page.Paragraph(result.IsInDoubt ? FormattableString.Invariant($"{Wording.Sources(result.Plans[0].Ranges)} All plans had the same {result.Plans[0].Ranges.Draws:n0} draws.") : null);
    }

    private static ParameterTable LoadTable(Run run, string path) =>
        path == "-" ? ParameterTable.Read(run.OpenStandardInput(), "standard input") : ParameterTable.Load(path, run.Reading);

    public static void WriteText(Page page, UncertaintyResult result, Model model)
    {
        var ranges = (from key in result.Keys let range = result[key.Name] where range is not null select (Key: key, Range: range)).ToArray();
        page.Headline(Wording.Summary(result, model));
        string[] Mean(string cell) => ranges.Any(each => Wording.IsRisk(each.Key)) ? [cell] : [];
        // Beside a posterior, the parameters as written are only a first guess.
        var isPosterior = result.Observations is not null;
        string[] Written(string cell) => isPosterior ? [] : [cell];
        page.Table(null,
        [
            ["", .. Mean("mean"), .. Written("estimate"), "median", "95% range"],
            .. ranges.Select(each => (string[])[
                Wording.Name(each.Key, model), .. Mean(Wording.IsRisk(each.Key) ? Wording.End(each.Range.Mean, each.Range) : ""),
                .. Written(Wording.End(each.Range.Estimate?.Value, each.Range)), Wording.End(each.Range.Median, each.Range),
                $"{Wording.End(each.Range.Low, each.Range)} to {Wording.End(each.Range.High, each.Range)}",
            ]),
        ]);
        if (Wording.ForecastTable(result) is var (title, rows))
            page.Table(title, [.. rows]);
        page.Paragraph(Wording.MostInfluential(result));
        if (result.Parameters.Count > 0 && ranges.Length > 0)
        {
            page.Table("Influence, as a partial rank correlation from -1 to 1:",
            [
                ["", .. ranges.Select(each => each.Key.Name)],
                .. result.Parameters.OrderByDescending(name => Math.Abs(ranges[0].Range.Influence[name] ?? 0)).Take(MostRanked)
                    .Select(name => (string[])[name, .. ranges.Select(each => each.Range.Influence[name] is { } value ? Wording.Number(Math.Round(value, 2), 2) : "unclear")]),
            ]);
        }
        page.Warnings([.. Wording.Untold(result.Warnings).Where(warning => !(isPosterior && warning.Code == "estimate-outside"))]);
        page.Paragraph(FormattableString.Invariant($"{Wording.Sources(result)} There were {result.Draws:n0} draws{(isPosterior ? "" : ", and the estimate is that of the model as written")}."));
    }
}
