using System.CommandLine;

namespace PopFun.Cli;

/// <summary>One command of the tool. Its options are declared as text, and <see cref="Given"/> reads them.</summary>
internal abstract class Verb(string name, string description, params string[] examples) : Command(name, description)
{
    private string[] formats = [];

    public string[] Examples { get; } = examples;

    public Exit Execute(ParseResult parsed)
    {
        var given = new Given(parsed);
        using var job = new Job(given, given.Choice("--format", formats) ?? formats[0]);
        return job.Finish(Run(job, given));
    }

    protected abstract Exit Run(Job job, Given given);

    protected void AddValue(string option, string value, string help, bool required = false) =>
        Add(new Option<string?>(option) { HelpName = value, Description = help, Required = required });

    protected void AddRepeatable(string option, string value, string help, bool required = false) =>
        Add(new Option<string[]>(option) { HelpName = value, Description = $"{help} Repeatable.", Required = required });

    protected void AddFlag(string option, string help) => Add(new Option<bool>(option) { Description = help, Arity = ArgumentArity.Zero });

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
        AddValue("--max-seconds", "S", "How long to search for that tolerance; 60 by default.");
        AddValue("--seed", "N", "The same seed gives the same output on any number of threads.");
        AddValue("--threads", "N", "Every core by default.");
    }

    /// <summary>The operands, which also catch whatever the parser took for no option.</summary>
    protected string[] Operands(Given given, string operand)
    {
        var words = given.All(operand);
        if (Array.Find(words, word => word.Length > 1 && word[0] == '-' && !File.Exists(word)) is { } stray)
            throw new PopFunException(stray, $"{Name} has no such option.", $"Its options are {string.Join(", ", Options.Select(option => option.Name))}.");
        if (given.Text("--output") is { Length: > 0 } output && Array.Exists(words, word => word != "" && Path.GetFullPath(word) == Path.GetFullPath(output)))
            throw new PopFunException("--output", $"{output} is also the input.", "Write to another file.");
        return words;
    }
}
