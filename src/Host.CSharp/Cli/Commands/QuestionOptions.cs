namespace PopFun.Cli;

/// <summary>The flags that name keys, and a flag for each <see cref="QuestionOption"/>. Every command that takes a key reads them here.</summary>
internal static class QuestionOptions
{
    private static readonly IReadOnlyList<Key> EveryKey = Key.All();

    /// <summary>For a command that gives any keys.</summary>
    public static void AddReport(Subcommand command)
    {
        command.AddValue("--report", "KEY,KEY", "Compute only these keys, which `popfun keys` lists, or parameters, named flows and stages.");
        AddFor(command, EveryKey);
    }

    /// <summary>For a command about one number.</summary>
    public static void AddOf(Subcommand command, string key)
    {
        command.AddValue("--of", "KEY", $"Any number that `popfun keys` lists, or a parameter, a named flow or a stage; {key} by default.");
        AddKeyOptions(command);
    }

    /// <summary>The options of the keys that are one number.</summary>
    public static void AddKeyOptions(Subcommand command) => AddFor(command, EveryKey.Where(key => key.IsNumber));

    /// <summary>The options that any of these keys uses.</summary>
    public static void AddFor(Subcommand command, IEnumerable<Key> keys)
    {
        foreach (var option in QuestionOption.All.Where(option => keys.Any(option.Serves)))
            Add(command, option);
    }

    public static void AddIndividuals(Subcommand command) => Add(command, QuestionOption.All.First(option => option.Name == nameof(Question.Individuals)));

    public static bool? ReadIndividuals(CommandArguments arguments) => arguments.Switch("--individuals");

    /// <summary>The keys of <c>--report</c>, or else those of <paramref name="standard"/>.</summary>
    public static Question ReadReport(CommandArguments arguments, Question standard, Model? model)
    {
        var names = arguments.List("--report");
        var question = WithSettings(arguments, names.Length == 0 ? standard : Question.Of(names.Where(name => name != "warnings")));
        question = model is null ? question : question.For(model);
        var keys = question.Keys();
        // An option that no single number uses asks for a result of its own.
        foreach (var option in QuestionOption.All.Where(option => arguments.Text(Flags.Of(option.Name)) is not null))
        {
            if (!keys.Concat(EveryKey.Where(key => key.IsNumber)).Any(option.Serves))
                throw new PopFunException(Flags.Of(option.Name), "Its result would not be shown.", Flags.IsShell ? $"Add --format json --report {option.Keys[0]}." : $"Add {option.Keys[0]} to `Keys`.");
        }
        return WithoutIdleRisk(arguments, question, "--report");
    }

    /// <summary>The names of <c>--report</c>, which may be none, and need not be keys.</summary>
    public static Question ReadNamed(CommandArguments arguments) =>
        WithoutIdleRisk(arguments, WithSettings(arguments, Question.Of(arguments.List("--report"))), "--report");

    public static Question ReadOf(CommandArguments arguments, string key) =>
        WithoutIdleRisk(arguments, WithSettings(arguments, Question.Of(arguments.Text("--of") ?? key)), "--of");

    /// <summary>Whoever gives a size to fall under or a share to lose means that risk, and would misread another key's answer.</summary>
    private static Question WithoutIdleRisk(CommandArguments arguments, Question question, string option)
    {
        foreach (var (name, value) in new[] { ("Below", question.Below), ("Decline", question.Decline) })
        {
            var setting = QuestionOption.All.First(each => each.Name == name);
            var (flag, key) = (Flags.Of(name), setting.Keys[0]);
            if (value is not null && !arguments.List(option).Select(each => each.Split('.')[0]).Intersect(setting.Keys, StringComparer.OrdinalIgnoreCase).Any())
                throw new PopFunException(flag, $"It belongs to the key {key}, which is not asked for.", Flags.IsShell ? $"Add {option} {key}." : $"Name {key} in {Flags.Name(option)}.");
        }
        return question;
    }

    public static Question WithSettings(CommandArguments arguments, Question question) =>
        QuestionOption.All.Aggregate(question, (read, option) => WithSetting(arguments, read, option));

    private static Question WithSetting(CommandArguments arguments, Question question, QuestionOption option)
    {
        var flag = Flags.Of(option.Name);
        Question One(double? number) => number is { } given ? question.With(option, [given]) : question;
        return option.Kind switch
        {
            OptionKind.Number => One(arguments.Number(flag)),
            OptionKind.Size => One(arguments.Positive(flag)),
            OptionKind.Time => One(arguments.Time(flag)),
            OptionKind.Count => One(arguments.Whole(flag, 1)),
            OptionKind.Numbers => question.With(option, arguments.Numbers(flag)),
            OptionKind.Counts => question.With(option, arguments.List(flag).Select(item => (double)CommandArguments.Whole(flag, item, 1))),
            OptionKind.Stage => arguments.Text(flag) is { } stage ? question.With(option, [stage]) : question,
            OptionKind.Stages => question.With(option, arguments.List(flag)),
            _ => question.With(option, arguments.Switch(flag)),
        };
    }

    private static void Add(Subcommand command, QuestionOption option)
    {
        var flag = Flags.Of(option.Name);
        if (option.Kind == OptionKind.Switch)
        {
            command.AddFlag(flag, option.Help);
            command.AddFlag(Flags.Negated(flag), "Leave that out.");
        }
        else
        {
            command.AddValue(flag, option.Example, option.Help);
        }
    }
}
