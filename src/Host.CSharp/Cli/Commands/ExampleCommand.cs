using System.CommandLine;

namespace PopFun.Cli;

internal sealed class ExampleCommand : Subcommand
{
    public ExampleCommand()
        : base("example", "List the built-in models, or print one to start from.", "example orchid -o my-plant.yaml", "example")
    {
        Add(new Argument<string?>("NAME") { Arity = ArgumentArity.ZeroOrOne, Description = "Without one, all are listed." });
        AddOutputOptions("text", "json", "csv", "yaml");
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        var chosen = arguments.Text("NAME") is { } name ? Example.Named(name) : null;
        var examples = chosen is null ? Example.All() : [chosen];
        if (chosen is not null && run.Format is "text" or "yaml")
            run.Output.Write(chosen.Text);
        else
            run.Print(Document.Of(examples), page => WriteText(page, examples));
        return Exit.Done;
    }

    private static void WriteText(Page page, IReadOnlyList<Example> examples)
    {
        page.Table(null, examples.Select(example => new[] { example.Name, example.Summary }));
        page.Paragraph(Flags.IsShell
            ? "Run one with `popfun analyze example:NAME`, or copy it with `popfun example NAME -o model.yaml`."
            : "Any function takes one as \"example:NAME\".");
    }
}
