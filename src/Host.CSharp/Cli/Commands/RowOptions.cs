namespace PopFun.Cli;

/// <summary>What <c>sweep</c> and <c>batch</c> give on each row.</summary>
internal static class RowOptions
{
    public static void Add(Action<string, string, string, bool> add)
    {
        add("--report", "KEY,KEY", "Compute only these keys of analyze or extinction.", false);
        add("--shard", "I/N", "Give only the I-th of N consecutive parts.", false);
        AnalyzeCommand.AddRequestOptions(add);
        ExtinctionCommand.AddRequestOptions(add);
    }

    public static ResultKey[] ReadKeys(Given given, string format)
    {
        var names = given.List("--report");
        if (names.Length == 0 && format == "json")
            return ResultKey.OfAnalysis;
        if (names.Length == 0)
            names = format == "csv" ? ["growthRate", "lambda", "r0", "verdict", "meanGrowthRate", "meanR0", "generationTime"] : ["growthRate", "lambda", "r0", "verdict"];
        var keys = names.Where(name => name != "warnings").Select(name => ResultKey.Named("--report", name, _ => true)).Distinct().ToArray();
        if (format != "json" && Array.Find(keys, key => key.Shape == Shape.Nested) is { } nested)
            throw new PopFunException("--report", $"{nested.Name} is more than one number, and does not fit in a column.", "Add --format json.");
        return keys;
    }

    /// <summary>The least work that gives every key.</summary>
    public static RowRequest ReadRequest(Given given, ResultKey[] keys)
    {
        var analyses = Array.Exists(keys, key => key.Source != Source.Extinction && key.Quantity is null);
        var extinguishes = Array.Exists(keys, key => key.Source == Source.Extinction && key.Quantity is null);
        var alone = Array.FindAll(keys, key => !(key.Source == Source.Extinction ? extinguishes : analyses));
        var details = Array.Exists(keys, key => key.Source == Source.Details);
        var request = new RowRequest
        {
            Quantities = Array.ConvertAll(alone, key => key.Quantity!.Value),
            Analysis = analyses ? AnalyzeCommand.ReadRequest(given) with { Details = details } : null,
            Extinction = extinguishes ? ExtinctionCommand.ReadRequest(given) : null,
        };
        foreach (var (option, name) in new[] { ("--moments", "moments"), ("--phases", "profile"), ("--bootstrap", "bootstrap"), ("--times", "survival"), ("--truncate", "truncations") })
        {
            if (given.Text(option) is not null && !Array.Exists(keys, key => key.Name == name))
                throw new PopFunException(option, "Its result would not be shown.", $"Add --format json --report {name}.");
        }
        if (given.Text("--shard") is not { } shard)
            return request;
        var parts = Given.Pair("--shard", shard, '/', "I/N, as in 2/8");
        return request with { Shard = new(Given.Whole("--shard", parts[0], 1), Given.Whole("--shard", parts[1], 1)) };
    }
}
