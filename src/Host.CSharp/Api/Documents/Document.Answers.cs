using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>The keys of a question. The CSV is a tidy table: a number on each row, with whatever it belongs to.</summary>
    public static Document Of(Answers answers) => new(() => ToFields(answers), csv => WriteCsv(csv, answers), answers.Warnings);

    /// <summary>What <c>popfun analyze</c> writes.</summary>
    public static Document Of(AnalysisResult result) => result.Answers?.ToAnalysis() == result ? Of(result.Answers!) : throw NotOurs();

    /// <summary>What <c>popfun extinction</c> writes.</summary>
    public static Document Of(ExtinctionResult result) => result.Answers?.ToExtinction() == result ? Of(result.Answers!) : throw NotOurs();

    /// <summary>What <c>popfun keys</c> writes.</summary>
    public static Document Of(IReadOnlyList<Key> keys) => new(
        () => new()
        {
            ["keys"] = keys.Select(key => new Fields { ["key"] = key.Name, ["meaning"] = new Message(key.Meaning) }),
            ["warnings"] = Array.Empty<Warning>(),
        },
        csv =>
        {
            csv.Row("key", "meaning");
            foreach (var key in keys)
                csv.Row(key.Name, new Message(key.Meaning));
        },
        []);

    private static Fields ToFields(Answers answers)
    {
        var fields = new Fields();
        foreach (var key in answers.Keys)
        {
            fields[key.Name] = answers[key.Name];
            if (key is { IsNested: true, FitsColumn: true })
                fields[$"{key.Name}Error"] = LargestError(answers, key);
        }
        fields["warnings"] = answers.Warnings;
        return fields;
    }

    /// <summary>A list or a matrix is written as plain numbers, with the largest of their errors beside it.</summary>
    private static double? LargestError(Answers answers, Key key) =>
        answers[key.Name] is null ? null : answers.Entries(key.Name).Select(entry => entry.Estimate?.Error ?? 0).DefaultIfEmpty().Max();

    /// <summary>Words would make the column of values text, so only numbers are given.</summary>
    private static void WriteCsv(Csv csv, Answers answers)
    {
        csv.Row("quantity", "environment", "at", "stage", "value", "error", "method", "converged");
        foreach (var key in answers.Keys)
        {
            if (answers.Number(key.Name) is { } estimate)
                csv.Row(key.Name, null, null, null, estimate.Value, estimate.Error, estimate.Method, estimate.Converged);
        }
        // The rows of one stage of one season stand together, whichever keys they come from.
        var entries = answers.Keys.SelectMany(key => answers.Entries(key.Name)).Index()
            .GroupBy(each => each.Item is { Environment: { } season, Stage: { } stage } ? (season, stage, 0) : ("", "", each.Index), each => each.Item);
        foreach (var entry in entries.SelectMany(group => group))
            csv.Row(entry.Quantity, entry.Environment, entry.At, entry.Stage, entry.Value, entry.Estimate?.Error, entry.Estimate?.Method, entry.Estimate?.Converged);
    }
}
