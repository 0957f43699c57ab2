namespace PopFun.Cli;

/// <summary>The options that name keys, and those that keys need. Every command that takes a key reads them here.</summary>
internal static class QuestionOptions
{
    /// <summary>Each option that serves only certain keys, with those keys.</summary>
    private static readonly (string Option, string[] Keys)[] Served =
    [
        ("--moments", ["moments"]), ("--phases", ["profile", "diseaseFreeProfile"]), ("--bootstrap", ["bootstrap"]),
        ("--times", ["survival"]), ("--truncate", ["truncations"]),
    ];

    /// <summary>For a command that gives any keys.</summary>
    public static void AddReport(Subcommand command)
    {
        command.AddValue("--report", "KEY,KEY", "Compute only these keys, which `popfun keys` lists.");
        command.AddValue("--moments", "0.5,2", "Also give the growth rates of these powers of the size.");
        command.AddValue("--phases", "N", "Continuous time: the structure at N times of the period.");
        command.AddValue("--bootstrap", "N", "Independent years: ranges of r and R0 from the fewness of the years. Any N gives the same.");
        AddExtinction(command);
        AddKeyOptions(command);
    }

    /// <summary>For a command about one number.</summary>
    public static void AddOf(Subcommand command, string key)
    {
        command.AddValue("--of", "KEY", $"Any number that `popfun keys` lists; {key} by default.");
        AddKeyOptions(command);
    }

    /// <summary>What some keys need, wherever they are named.</summary>
    public static void AddKeyOptions(Subcommand command)
    {
        command.AddValue("--type", "STAGES", "For typeR0: the stages whose births are divided.");
        command.AddValue("--from", "STAGE", "For lifeExpectancy and the other keys of one life: the stage to start in; newborns by default.");
        command.AddValue("--below", "N", "For risk: the size to fall under.");
        command.AddValue("--until", "T", "For risk and other keys of paths: the last whole time.");
        command.AddValue("--count", "STAGES", "For risk: the stages that make up the total; all by default.");
        command.AddValue("--paths", "N", "For risk: how many paths; by default as many as its error needs.");
        AddIndividuals(command);
        AddAt(command);
    }

    public static void AddIndividuals(Subcommand command)
    {
        command.AddFlag("--individuals", "Add the chance of single births and deaths. With --below, a model without flows has it by default.");
        command.AddFlag("--no-individuals", "Leave that chance out.");
    }

    public static bool? ReadIndividuals(CommandArguments arguments) => (arguments.Has("--individuals"), arguments.Has("--no-individuals")) switch
    {
        (true, true) => throw new PopFunException("--no-individuals", "It contradicts --individuals.", "Give one of them."),
        (false, false) => null,
        var (individuals, _) => individuals,
    };

    public static void AddAt(Subcommand command) => command.AddValue("--at", "T", "Discrete time: freeze a trend in t at this step.");

    public static void AddExtinction(Subcommand command)
    {
        command.AddValue("--times", "1,5", "Also give the chance of being alive at these times.");
        command.AddValue("--truncate", "25,50", "Also give the decay rates of the master equation, cut off at these sizes.");
    }

    /// <summary>The keys of <c>--report</c>, or else those of <paramref name="standard"/>.</summary>
    public static Question ReadReport(CommandArguments arguments, Question standard)
    {
        var names = arguments.List("--report");
        var question = WithSettings(arguments, names.Length == 0 ? standard : Question.Of(names.Where(name => name != "warnings")));
        var keys = question.Keys();
        foreach (var (option, served) in Served)
        {
            if (arguments.Text(option) is not null && !keys.Any(key => served.Contains(key.Name)))
                throw new PopFunException(option, "Its result would not be shown.", $"Add --format json --report {served[0]}.");
        }
        return WithoutIdleRisk(arguments, question, "--report");
    }

    public static Question ReadOf(CommandArguments arguments, string key) =>
        WithoutIdleRisk(arguments, WithSettings(arguments, Question.Of(arguments.Text("--of") ?? key)), "--of");

    /// <summary>Whoever gives a size to fall under means the risk, and would misread another key's answer.</summary>
    private static Question WithoutIdleRisk(CommandArguments arguments, Question question, string option) =>
        question.Below is null || arguments.List(option).Contains("risk", StringComparer.OrdinalIgnoreCase)
            ? question
            : throw new PopFunException("--below", "It belongs to the key risk, which is not asked for.", $"Add {option} risk.");

    public static Question WithSettings(CommandArguments arguments, Question question) => question with
    {
        Moments = arguments.Numbers("--moments"),
        Phases = arguments.Whole("--phases", 1),
        Bootstrap = arguments.Whole("--bootstrap", 1),
        Type = arguments.List("--type"),
        From = arguments.Text("--from"),
        Below = arguments.Positive("--below"),
        Until = arguments.Whole("--until", 0),
        Count = arguments.List("--count"),
        Paths = arguments.Whole("--paths", 1),
        Individuals = ReadIndividuals(arguments),
        At = arguments.Number("--at"),
        Times = arguments.Numbers("--times"),
        Truncations = Array.ConvertAll(arguments.List("--truncate"), size => CommandArguments.Whole("--truncate", size, 1)),
    };
}
