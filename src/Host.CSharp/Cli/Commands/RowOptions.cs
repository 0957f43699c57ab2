namespace PopFun.Cli;

/// <summary>What <c>sweep</c> and <c>batch</c> give on each row.</summary>
internal static class RowOptions
{
    /// <summary>The standard keys of CSV for which text has no room.</summary>
    private static readonly string[] Further = ["meanGrowthRate", "meanR0", "generationTime"];

    public static void Add(Subcommand command)
    {
        QuestionOptions.AddReport(command);
        AddShard(command);
    }

    public static void AddShard(Subcommand command) => command.AddValue("--shard", "I/N", "Give only the I-th of N consecutive parts. `popfun join` merges their JSON.");

    public static RowRequest Read(CommandArguments arguments, string format, Model? model = null)
    {
        var question = QuestionOptions.ReadReport(arguments, Standard(format, model), model);
        if (format != "json" && model is not null)
            question = model.InColumns(question);
        if (format != "json" && question.Keys().FirstOrDefault(key => !key.FitsColumn) is { } nested)
            throw new PopFunException("--report", $"{nested.Name} is more than one number, and does not fit in a column.", Flags.IsShell ? "Add --format json." : "Ask analyze for it.");
        return new() { Question = question, Shard = ReadShard(arguments) };
    }

    /// <summary>The keys without <c>--report</c>.</summary>
    public static Question Standard(string format, Model? model)
    {
        if (format == "json")
            return Question.Analysis with { IsOverview = true };
        var standard = Question.Of(["growthRate", "lambda", "r0", "verdict", .. format == "csv" ? Further : []]);
        return (model?.WithLongRunSize(standard) ?? standard) with { IsOverview = true };
    }

    /// <summary>The columns that one run would have had as text.</summary>
    public static IReadOnlyList<Key> TextKeys(JoinedRun joined) => [.. joined.Keys.Where(key => !joined.IsOverview || !Further.Contains(key.Name))];

    public static Shard ReadShard(CommandArguments arguments)
    {
        var parts = CommandArguments.Pair("--shard", arguments.Text("--shard") ?? "1/1", '/', "I/N, as in 2/8");
        return new(CommandArguments.Whole("--shard", parts[0], 1), CommandArguments.Whole("--shard", parts[1], 1));
    }
}
