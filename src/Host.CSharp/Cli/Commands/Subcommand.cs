using System.CommandLine;

namespace PopFun.Cli;

/// <summary>One command of the tool. Its options are declared as text, and <see cref="CommandArguments"/> reads them.</summary>
internal abstract class Subcommand(string name, string description, params string[] examples) : Command(name, description)
{
    private string[] formats = [];

    public string[] Examples { get; } = examples;

    public Exit Execute(ParseResult parsed, Call? call = null)
    {
        var arguments = new CommandArguments(parsed);
        using var run = new Run(arguments, arguments.Text("--format") == Run.Bundle && formats[0] == "text" ? Run.Bundle : arguments.Choice("--format", formats) ?? formats[0], call);
        run.OpenOutputs();
        try
        {
            return run.Finish(run.WithLoadingLimit(() => Perform(run, arguments)));
        }
        catch (PopFunException) when (run.IsInterrupted)
        {
            Terminal.Tell("Interrupted before there was any answer.");
            return Exit.Interrupted;
        }
    }

    protected abstract Exit Perform(Run run, CommandArguments arguments);

    public void AddValue(string option, string value, string help, bool required = false) =>
        Add(new Option<string?>(option) { HelpName = value, Description = help, Required = required });

    public void AddRepeatable(string option, string value, string help, bool required = false) =>
        Add(new Option<string[]>(option) { HelpName = value, Description = $"{help} Repeatable.", Required = required });

    public void AddFlag(string option, string help) => Add(new Option<bool>(option) { Description = help, Arity = ArgumentArity.Zero });

    /// <summary>Gives back the option of the format.</summary>
    protected Option AddOutputOptions(params string[] choices)
    {
        formats = choices.Length > 0 ? choices : ["text", "json", "csv"];
        var format = new Option<string?>("--format") { HelpName = string.Join('|', formats), Description = $"The default is {formats[0]}." };
        Add(format);
        Add(new Option<string?>("--output", "-o") { HelpName = "FILE", Description = "Write here, and only once the run has ended." });
        return format;
    }

    protected void AddRunOptions()
    {
        AddValue("--tolerance", "X", "The largest error accepted. Exit status 3 if it is not reached.");
        AddValue("--max-seconds", "S", "Stop after this long, with the best answer so far; 60 by default with --tolerance.");
        AddValue("--seed", "N", "The same seed gives the same output on any number of threads.");
        AddValue("--threads", "N", "Every core by default.");
    }

    /// <summary>The operands, which also catch whatever the parser took for no option.</summary>
    protected string[] Operands(CommandArguments arguments, string operand)
    {
        var words = arguments.All(operand);
        if (Array.Find(words, word => word.Length > 1 && word[0] == '-' && !File.Exists(word)) is { } stray)
            throw new PopFunException(stray, $"{Name} has no such option.", $"Its options are {string.Join(", ", Options.Select(option => option.Name))}.");
        return words;
    }
}
