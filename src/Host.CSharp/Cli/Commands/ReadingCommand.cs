namespace PopFun.Cli;

/// <summary>A command that reads matrices.</summary>
internal abstract class ReadingCommand(string name, string description, params string[] examples) : Subcommand(name, description, examples)
{
    protected void AddMatrixOptions()
    {
        AddValue("--switching", "independent|cycle", "How several matrices follow each other.");
        AddValue("--weights", "0.7,0.3", "The chances of independent matrices; equal by default.");
        AddValue("--birth-rows", "STAGES", "The rows that hold births: names or positions, as 1,2 or 3-6.");
        AddValue("--birth-columns", "STAGES", "The columns that hold births. One of the two alone means all of the other.");
        AddValue("--initial", "4264,3,30", "The starting population, by stage; stable:N puts N at the stable structure.");
        AddFlag("--transpose", "The matrices' rows are the stage now.");
        AddValue("--sheet", "NAME", "The one sheet to read of each workbook.");
        AddValue("--range", "A3:F8", "The cells to read of each sheet or text file.");
    }

    protected static LoadOptions ReadMatrixOptions(Run run, CommandArguments arguments) => new()
    {
        Switching = arguments.Choice("--switching", "independent", "cycle") switch
        {
            null => null,
            "cycle" => Switching.Cycle,
            _ => Switching.Independent,
        },
        Weights = arguments.Numbers("--weights"),
        BirthRows = arguments.List("--birth-rows"),
        BirthColumns = arguments.List("--birth-columns"),
        Initial = StableTotal(arguments) is null ? arguments.Numbers("--initial") : [],
        StableInitial = StableTotal(arguments),
        Transpose = arguments.Has("--transpose"),
        Sheet = arguments.Text("--sheet"),
        Range = arguments.Text("--range"),
        BeforeReading = run.RefuseIfOutput,
    };

    private static double? StableTotal(CommandArguments arguments) =>
        arguments.Text("--initial") is { } text && text.StartsWith("stable", StringComparison.OrdinalIgnoreCase)
            ? CommandArguments.Number("--initial", CommandArguments.Pair("--initial", text, ':', "stable:N, as in stable:500")[1])
            : null;
}
