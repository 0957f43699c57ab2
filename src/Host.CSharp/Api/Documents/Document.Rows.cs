using System.Globalization;
using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>The rows of a sweep or a batch that was asked <paramref name="question"/>, one on each line.</summary>
    public static Document Of<T>(IEnumerable<Row<T>> rows, Question question) => OfLines(rows.Select(ToFields), question.Keys());

    private static Fields ToFields<T>(Row<T> row)
    {
        var line = new Fields { ["key"] = Fields.Of(row.Columns(), part => part.Name, part => part.Value) };
        if (row.Result is { } found)
        {
            line["result"] = ToFields(found.Answers);
            return line;
        }
        line["error"] = new Message(string.Join(' ', row.Problems));
        line["errorCode"] = row.Problems is [var first, ..] ? first.Code : null;
        return line;
    }

    /// <summary>Rows in the shape of their JSON. <paramref name="mark"/> is asked once they have ended.</summary>
    internal static Document OfLines(IEnumerable<Fields> lines, IReadOnlyList<Key> keys, Func<Fields?>? mark = null) =>
        new(json => WriteRows(json, lines, mark), csv => WriteRows(csv, lines, keys), [], text => text);

    private static void WriteRows(Json json, IEnumerable<Fields> lines, Func<Fields?>? mark)
    {
        const string opening = "{\"rows\": [\n";
        var isFirst = true;
        foreach (var line in lines)
        {
            json.WriteRaw(isFirst ? opening : ",\n");
            json.WriteInline(line);
            isFirst = false;
        }
        json.WriteRaw($"{(isFirst ? opening : "\n")}], \"warnings\": []");
        if (mark?.Invoke() is { } shard)
        {
            json.WriteRaw(", \"shard\": ");
            json.WriteInline(shard);
        }
        json.WriteRaw("}\n");
    }

    /// <summary>A key that does not fit in a column is left to the JSON.</summary>
    private static void WriteRows(Csv csv, IEnumerable<Fields> lines, IReadOnlyList<Key> keys)
    {
        var (columns, isFirst) = (keys.Where(key => key.FitsColumn).ToArray(), true);
        foreach (var line in lines)
        {
            var (parts, result) = ((Fields)line["key"]!, line.GetValueOrDefault("result") as Fields);
            if (isFirst)
                csv.Row([.. parts.Keys, .. columns.SelectMany(key => key.IsNumber || key.IsNested ? [key.Name, $"{key.Name}Error"] : new[] { key.Name }), "warnings", "error"]);
            isFirst = false;
            var cells = new List<object?>(parts.Values);
            foreach (var key in columns)
            {
                var value = result?.GetValueOrDefault(key.Name);
                cells.Add(value switch
                {
                    Estimate estimate => estimate.Value,
                    IReadOnlyList<object?> list => Wording.Bracketed(list, number => number.ToString(CultureInfo.InvariantCulture)),
                    _ => value,
                });
                if (key.IsNumber)
                    cells.Add((value as Estimate)?.Error);
                else if (key.IsNested)
                    cells.Add(result?.GetValueOrDefault($"{key.Name}Error"));
            }
            csv.Row([.. cells, Wording.Codes(result?["warnings"] as IEnumerable<Warning> ?? []), line.GetValueOrDefault("error")]);
        }
    }
}
