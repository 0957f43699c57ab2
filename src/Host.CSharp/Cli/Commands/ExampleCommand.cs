using System.CommandLine;

namespace PopFun.Cli;

internal sealed class ExampleCommand : Verb
{
    public ExampleCommand()
        : base("example", "List the built-in models, or print one to start from.", "example orchid -o my-plant.yaml", "example")
    {
        Add(new Argument<string?>("NAME") { Arity = ArgumentArity.ZeroOrOne, Description = "Without one, all are listed." });
        AddOutputOptions("text", "json", "csv", "yaml");
    }

    protected override Exit Run(Job job, Given given)
    {
        var chosen = given.Text("NAME") is { } name ? Example.Named(name) : null;
        var examples = chosen is null ? Example.All() : [chosen];
        if (chosen is not null && job.Format is "text" or "yaml")
            job.Output.Write(chosen.Text);
        else
            job.Print(() => ToJson(examples), csv => WriteCsv(csv, examples), page => WriteText(page, examples), []);
        return Exit.Done;
    }

    private static Fields ToJson(IReadOnlyList<Example> examples) => new()
    {
        ["examples"] = examples.Select(each => new Fields { ["name"] = each.Name, ["summary"] = each.Summary, ["text"] = each.Text }),
        ["warnings"] = Array.Empty<Warning>(),
    };

    private static void WriteCsv(Csv csv, IReadOnlyList<Example> examples)
    {
        csv.Row("name", "summary");
        foreach (var example in examples)
            csv.Row(example.Name, example.Summary);
    }

    private static void WriteText(Page page, IReadOnlyList<Example> examples)
    {
        page.Table(null, examples.Select(example => new[] { example.Name, example.Summary }));
        page.Paragraph("Run one with `popfun analyze example:NAME`, or copy it with `popfun example NAME -o model.yaml`.");
    }
}
