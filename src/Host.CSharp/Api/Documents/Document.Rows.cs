using System.Globalization;
using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>The rows of a sweep or a batch that was asked <paramref name="question"/>, one on each line.</summary>
    public static Document Of<T>(IEnumerable<Row<T>> rows, Question question) =>
        new(json => WriteRows(json, rows), csv => WriteRows(csv, rows, question.Keys()), [], text => text);

    private static Message ErrorOf<T>(Row<T> row) => new(string.Join(' ', row.Problems));

    private static Fields ToFields<T>(Row<T> row)
    {
        var line = new Fields { ["key"] = Fields.Of(row.Key, part => part.Name, part => part.Value) };
        if (row.Result is { } found)
        {
            line["result"] = ToFields(found.Answers);
            return line;
        }
        line["error"] = ErrorOf(row);
        line["errorCode"] = row.Problems is [var first, ..] ? first.Code : null;
        return line;
    }

    private static void WriteRows<T>(Json json, IEnumerable<Row<T>> rows)
    {
        const string opening = "{\"rows\": [\n";
        var isFirst = true;
        foreach (var row in rows)
        {
            json.WriteRaw(isFirst ? opening : ",\n");
            json.WriteInline(ToFields(row));
            isFirst = false;
        }
        json.WriteRaw($"{(isFirst ? opening : "\n")}], \"warnings\": []}}\n");
    }

    /// <summary>A key that does not fit in a column is left to the JSON.</summary>
    private static void WriteRows<T>(Csv csv, IEnumerable<Row<T>> rows, IReadOnlyList<Key> keys)
    {
        var (columns, isFirst) = (keys.Where(key => key.FitsColumn).ToArray(), true);
        foreach (var row in rows)
        {
            if (isFirst)
                csv.Row([.. row.Key.Select(part => part.Name), .. columns.SelectMany(key => key.IsNumber || key.IsNested ? [key.Name, $"{key.Name}Error"] : new[] { key.Name }), "warnings", "error"]);
            isFirst = false;
            var (cells, answers) = (new List<object?>(), row.Result?.Answers);
            foreach (var part in row.Key)
                cells.Add(part.Value);
            foreach (var key in columns)
            {
                var value = answers?[key.Name];
                cells.Add(value switch
                {
                    Estimate estimate => estimate.Value,
                    IReadOnlyList<object?> list => Wording.Bracketed(list, number => number.ToString(CultureInfo.InvariantCulture)),
                    _ => value,
                });
                if (key.IsNumber)
                    cells.Add((value as Estimate)?.Error);
                else if (key.IsNested)
                    cells.Add(answers is null ? null : LargestError(answers, key));
            }
            csv.Row([.. cells, Wording.Codes(answers?.Warnings ?? []), ErrorOf(row)]);
        }
    }
}
