namespace PopFun.Cli;

/// <summary>A command that reads matrices.</summary>
internal abstract class ReadingCommand(string name, string description, params string[] examples) : Subcommand(name, description, examples)
{
    protected void AddMatrixOptions()
    {
        AddValue("--switching", "independent|cycle", "How several matrices follow each other.");
        AddValue("--weights", "0.7,0.3", "The chances of independent matrices, in order or as wet=0.7,dry=0.3; equal by default.");
        AddValue("--birth-rows", "STAGES", "The rows that hold births: names or positions, as 1,2 or 3-6.");
        AddValue("--birth-columns", "STAGES", "The columns that hold births. One of the two alone means all of the other.");
        AddValue("--initial", "4264,3,30", "The starting population, in order or as adult=30; stable:N puts N at the stable structure.");
        AddFlag("--transpose", "The matrices' rows are the stage now.");
        AddValue("--sheet", "NAME", "The one sheet to read of each workbook.");
        AddValue("--range", "A3:F8", "The cells to read of each sheet or text file.");
    }

    protected static LoadOptions ReadMatrixOptions(Run run, CommandArguments arguments) => run.Reading with
    {
        Switching = arguments.Choice("--switching", "independent", "cycle") switch
        {
            null => null,
            "cycle" => Switching.Cycle,
            _ => Switching.Independent,
        },
        Weights = [.. Named(arguments, "--weights").Select(item => item.Value)],
        WeightNames = [.. Named(arguments, "--weights").Select(item => item.Name).OfType<string>()],
        BirthRows = arguments.List("--birth-rows"),
        BirthColumns = arguments.List("--birth-columns"),
        Initial = StableTotal(arguments) is null ? [.. Named(arguments, "--initial").Select(item => item.Value)] : [],
        InitialNames = StableTotal(arguments) is null ? [.. Named(arguments, "--initial").Select(item => item.Name).OfType<string>()] : [],
        StableInitial = StableTotal(arguments),
        Transpose = arguments.Has("--transpose"),
        Sheet = arguments.Text("--sheet"),
        Range = arguments.Text("--range"),
    };

    /// <summary>Numbers in order, or each as NAME=NUMBER. A name may hold commas and equals signs, so an item ends only after its number.</summary>
    private static IEnumerable<(string? Name, double Value)> Named(CommandArguments arguments, string option)
    {
        if (arguments.Text(option) is not { } text || !text.Contains('='))
            return arguments.Numbers(option).Select(value => ((string?)null, value));
        var (items, pending) = (new List<(string?, double)>(), "");
        foreach (var part in text.Split(','))
        {
            var (item, cut) = (pending + part, part.LastIndexOf('='));
            var isWhole = cut >= 0 && item.Count(letter => letter == '"') % 2 == 0;
            if (isWhole)
                items.Add((item[..(pending.Length + cut)].Trim(), CommandArguments.Number(option, part[(cut + 1)..])));
            pending = isWhole ? "" : $"{item},";
        }
        return pending == "" ? items : throw new PopFunException(option, $"'{text}' has the wrong form.", "Name all of the numbers, as in young=10,adult=5, or none.");
    }

    private static double? StableTotal(CommandArguments arguments) =>
        arguments.Text("--initial") is { } text && text.StartsWith("stable", StringComparison.OrdinalIgnoreCase) && !text.Contains('=')
            ? CommandArguments.Number("--initial", CommandArguments.Pair("--initial", text, ':', "stable:N, as in stable:500")[1])
            : null;
}
