using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>What <c>popfun example</c> writes.</summary>
    public static Document Of(IReadOnlyList<Example> examples) => new(() => ToFields(examples), csv => WriteCsv(csv, examples), []);

    private static Fields ToFields(IReadOnlyList<Example> examples) => new()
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
}
