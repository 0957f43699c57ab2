using PopFun.Documents;

namespace PopFun;

/// <summary>A result as JSON and as CSV, as the command writes it. Each kind of result has an <c>Of</c>.</summary>
public sealed partial class Document
{
    private readonly Action<Json> json;
    private readonly Action<Csv> csv;
    private readonly Func<string, string> word;

    private Document(Func<Fields> fields, Action<Csv> csv, IReadOnlyList<Warning> warnings)
        : this(writer => writer.WriteDocument(fields()), csv, warnings, text => text)
    {
    }

    private Document(Action<Json> json, Action<Csv> csv, IReadOnlyList<Warning> warnings, Func<string, string> word) =>
        (this.json, this.csv, Warnings, this.word) = (json, csv, warnings, word);

    /// <summary>Those of the whole result. The JSON holds them; CSV has no place for them, so show them beside it.</summary>
    public IReadOnlyList<Warning> Warnings { get; }

    /// <summary>The same document, with each of PopFun's own sentences passed through <paramref name="wording"/>, as for naming settings in other terms.</summary>
    public Document WithWording(Func<string, string> wording) => new(json, csv, Warnings, wording);

    /// <summary>Writes the JSON. Rows are written as they are computed.</summary>
    public void WriteJson(TextWriter output) => json(new(output, word));

    /// <summary>Writes the CSV. Rows are written as they are computed.</summary>
    public void WriteCsv(TextWriter output) => csv(new(output, word));

    /// <summary>For a wrapper in another language: <c>{json, csv, text, stages, model}</c>, with the CSV, some text of the caller's and any fitted model's file as strings.</summary>
    public void WriteBundle(TextWriter output, string text, IReadOnlyList<string> stages, string? model = null)
    {
        var writer = new Json(output, word);
        writer.WriteRaw("{\"json\": ");
        json(writer);
        foreach (var (name, value) in new (string, object?)[] { ("csv", ToCsv()), ("text", text), ("stages", stages), ("model", model) })
        {
            writer.WriteRaw($", \"{name}\": ");
            writer.WriteInline(value);
        }
        writer.WriteRaw("}\n");
    }

    /// <summary>The whole JSON.</summary>
    public string ToJson() => Written(WriteJson);

    /// <summary>The whole CSV.</summary>
    public string ToCsv() => Written(WriteCsv);

    internal static string JsonOf(object result) => result switch
    {
        Answers answers => Of(answers).ToJson(),
        AnalysisResult analysis => Of(analysis).ToJson(),
        ExtinctionResult extinction => Of(extinction).ToJson(),
        SensitivityResult sensitivity => Of(sensitivity).ToJson(),
        SimulationResult simulation => Of(simulation).ToJson(),
        ThresholdResult threshold => Of(threshold).ToJson(),
        ComparisonResult comparison => Of(comparison).ToJson(),
        UncertaintyResult uncertainty => Of(uncertainty).ToJson(),
        PlansResult plans => Of(plans).ToJson(),
        CalibrationResult calibration => Of(calibration).ToJson(),
        OptimizationResult optimization => Of(optimization).ToJson(),
        Census census => Of(census).ToJson(),
        CountFit fit => Of(fit).ToJson(),
        ModelDescription description => Of(description, description.Source.Model ?? throw NotOurs()).ToJson(),
        RowResult found => Of(found.Answers).ToJson(),
        Row<double> row => Inline(ToFields(row)),
        Row<string> row => Inline(ToFields(row)),
        Estimate estimate => Inline(estimate),
        _ => throw NotOurs(),
    };

    private static PopFunException NotOurs() =>
        new("document", "This result was made or changed outside PopFun, so it does not hold its answers by key.", "Write it as it was returned, or write its properties one by one.");

    private static string Inline(object value) => Written(output => new Json(output, text => text).WriteInline(value));

    private static string Written(Action<TextWriter> write)
    {
        using var text = new StringWriter { NewLine = "\n" };
        write(text);
        return text.ToString();
    }
}
