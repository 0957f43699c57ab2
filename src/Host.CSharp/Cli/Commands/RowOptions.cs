namespace PopFun.Cli;

/// <summary>What <c>sweep</c> and <c>batch</c> give on each row.</summary>
internal static class RowOptions
{
    public static void Add(Subcommand command)
    {
        QuestionOptions.AddReport(command);
        AddShard(command);
    }

    public static void AddShard(Subcommand command) => command.AddValue("--shard", "I/N", "Give only the I-th of N consecutive parts. `popfun join` merges their JSON.");

    public static RowRequest Read(CommandArguments arguments, string format, Model? model = null)
    {
        var standard = format switch
        {
            "json" => Question.Analysis,
            "csv" => Question.Of("growthRate", "lambda", "r0", "verdict", "meanGrowthRate", "meanR0", "generationTime"),
            _ => Question.Of("growthRate", "lambda", "r0", "verdict"),
        };
        if (format != "json" && model is not null)
            standard = model.WithLongRunSize(standard);
        var question = QuestionOptions.ReadReport(arguments, standard with { IsOverview = true });
        if (format != "json" && question.Keys().FirstOrDefault(key => !key.FitsColumn) is { } nested)
            throw new PopFunException("--report", $"{nested.Name} is more than one number, and does not fit in a column.", Flags.IsShell ? "Add --format json." : "Ask analyze for it.");
        return new() { Question = question, Shard = ReadShard(arguments) };
    }

    public static Shard ReadShard(CommandArguments arguments)
    {
        var parts = CommandArguments.Pair("--shard", arguments.Text("--shard") ?? "1/1", '/', "I/N, as in 2/8");
        return new(CommandArguments.Whole("--shard", parts[0], 1), CommandArguments.Whole("--shard", parts[1], 1));
    }
}
