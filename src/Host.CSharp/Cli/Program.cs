using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;

namespace PopFun.Cli;

/// <summary>What the process returns.</summary>
internal enum Exit
{
    Done = 0,
    Fault = 1,
    BadInput = 2,
    ToleranceMissed = 3,
    RowsFailed = 4,
    Interrupted = 130,
}

internal static class Program
{
    public static ParserConfiguration Parsing { get; } = new() { ResponseFileTokenReplacer = null, EnablePosixBundling = false };

    private static int Main(string[] args) => args is ["worker"]
        ? new Worker(Root()).Serve()
        : Terminal.InUtf8(() => (int)Guarded(() => Dispatch(args.Length == 0 ? ["--help"] : args), problem => Terminal.Tell($"error: {Line(problem)}")));

    /// <summary>Turns whatever goes wrong into problems and an exit status.</summary>
    public static Exit Guarded(Func<Exit> work, Action<Problem> tell)
    {
        try
        {
            return work();
        }
        catch (PopFunException refusal)
        {
            foreach (var problem in refusal.Problems)
                tell(problem);
            return Exit.BadInput;
        }
        catch (ReaderLeftException)
        {
            return Exit.Done;
        }
        catch (OutOfMemoryException)
        {
            tell(new("", "This needs more memory than there is.", "Ask for less, or use a smaller model.") { Code = "out-of-memory" });
            return Exit.BadInput;
        }
        catch (Exception fault) when (Environment.GetEnvironmentVariable("POPFUN_TRACE") is null)
        {
            tell(new("", $"PopFun itself failed: {fault.GetBaseException().Message}", "Set POPFUN_TRACE=1 to see where.") { Code = "fault" });
            return Exit.Fault;
        }
    }

    /// <summary>A failure of the whole run has no place.</summary>
    public static string Line(Problem problem) => problem.Place == "" ? $"{problem.Cause} {problem.Remedy}" : problem.ToString();

    public static Command Root()
    {
        var help = new HelpOption();
        help.Action = new HelpWithExample((HelpAction)help.Action!);
        var root = new Command("popfun", "Growth, R0 and extinction of a population or an infection in a seasonal or random environment.")
        {
            new AnalyzeCommand(), new SensitivityCommand(), new CompareCommand(), new ExtinctionCommand(), new SimulateCommand(), new SweepCommand(),
            new ThresholdCommand(), new OptimizeCommand(), new UncertaintyCommand(), new FitCommand(), new CalibrateCommand(), new BatchCommand(), new JoinCommand(),
            new ReportCommand(), new CheckCommand(), new KeysCommand(), new ExampleCommand(),
            help, new VersionOption(),
        };
        Flags.IsKnown = flag => root.Subcommands.Any(command => command.Options.Any(option => option.Name == flag));
        return root;
    }

    private static Exit Dispatch(string[] args)
    {
        var parsed = Root().Parse(args, Parsing);
        var subcommand = parsed.CommandResult.Command as Subcommand;
        if (parsed.Errors.Count > 0)
            throw Misused(parsed, subcommand);
        if (subcommand is not null && parsed.Action is null)
            return subcommand.Execute(parsed);
        var output = Destination.Standard();
        var status = parsed.Invoke(new() { Output = output.Writer, EnableDefaultExceptionHandler = false });
        output.Commit();
        return (Exit)status;
    }

    public static PopFunException NoCommand(Command root, string? word) =>
        new("popfun", $"'{word}' is not a command.", $"Begin with one of {string.Join(", ", root.Subcommands.Select(command => command.Name))}.");

    public static PopFunException Misused(ParseResult parsed, Subcommand? subcommand)
    {
        if (subcommand is null)
            return NoCommand(parsed.CommandResult.Command, parsed.Tokens.FirstOrDefault()?.Value);
        return new([.. parsed.Errors.Select(error => new Problem(subcommand.Name, error.Message, $"See popfun {subcommand.Name} --help."))]);
    }

    private sealed class HelpWithExample(HelpAction standard) : SynchronousCommandLineAction
    {
        public override bool ClearsParseErrors => true;

        public override int Invoke(ParseResult parsed)
        {
            standard.Invoke(parsed);
            var command = parsed.CommandResult.Command;
            var output = parsed.InvocationConfiguration.Output;
            output.WriteLine("Examples:");
            var examples = command is Subcommand subcommand ? subcommand.Examples : command.Subcommands.Cast<Subcommand>().Select(each => each.Examples[0]);
            foreach (var example in examples)
                output.WriteLine($"  popfun {example}");
            return (int)Exit.Done;
        }
    }
}
