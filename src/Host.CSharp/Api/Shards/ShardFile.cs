using System.Text.Json;
using PopFun.Documents;

namespace PopFun;

/// <summary>The JSON that one shard of a run wrote, known by its member <c>shard</c>.</summary>
internal sealed class ShardFile
{
    private const string Remedy = "Give the JSON files that sweep, batch or uncertainty wrote with `Shard`. The joined result can be written as CSV.";

    private readonly LoadOptions? options;

    public ShardFile(string path, LoadOptions? options)
    {
        (Path, this.options) = (path, options);
        using var document = Parse();
        if (document.RootElement is not { ValueKind: JsonValueKind.Object } root || !root.TryGetProperty("shard", out var found))
            throw new PopFunException(path, "It is no finished shard: it is a whole run, a shard that was interrupted, or another kind of file.", Remedy);
        var mark = Mark = found.Clone();
        (Shard, Run) = Reading(() => (new Shard(mark.GetProperty("index").GetInt32(), mark.GetProperty("count").GetInt32()), mark.GetProperty("run").GetString()));
    }

    public string Path { get; }

    public Shard Shard { get; }

    /// <summary>A digest of all that decides the result, which the shards of one run share.</summary>
    public string? Run { get; }

    public JsonElement Mark { get; }

    /// <summary>The rows of a sweep or a batch, as they were before they were written. Only one shard's are held at a time.</summary>
    public IEnumerable<Fields> Rows()
    {
        using var document = Parse();
        foreach (var row in Reading(() => document.RootElement.GetProperty("rows").EnumerateArray()))
            yield return Reading(() => RowOf(row));
    }

    /// <summary>Reads a part of the file, which may have been changed since it was written.</summary>
    public T Reading<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception failure) when (failure is KeyNotFoundException or InvalidOperationException or FormatException)
        {
            throw new PopFunException(Path, "The shard has been changed since it was written.", "Run it again.");
        }
    }

    private static Fields Members(JsonElement map, Func<JsonElement, object?> read) => Fields.Of(map.EnumerateObject(), each => each.Name, each => read(each.Value));

    private static Fields RowOf(JsonElement row)
    {
        var line = Members(row, ValueOf);
        line["key"] = Members(row.GetProperty("key"), part => part.ValueKind == JsonValueKind.String ? part.GetString() : part.GetDouble());
        if (row.TryGetProperty("result", out var result))
        {
            ((Fields)line["result"]!)["warnings"] = result.GetProperty("warnings").EnumerateArray()
                .Select(each => new Warning(each.GetProperty("code").GetString()!, each.GetProperty("message").GetString()!)).ToArray();
        }
        return line;
    }

    private static object? ValueOf(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.Object when value.GetPropertyCount() == 4 && value.TryGetProperty("method", out var method) && method.ValueKind == JsonValueKind.String =>
            new Estimate(NumberOf(value.GetProperty("value")), NumberOf(value.GetProperty("error")), method.GetString()!, false, value.GetProperty("converged").GetBoolean()),
        JsonValueKind.Object => Members(value, ValueOf),
        JsonValueKind.Array => value.EnumerateArray().Select(ValueOf).ToArray(),
        JsonValueKind.Number => value.GetDouble(),
        JsonValueKind.String => value.GetString() is "Infinity" or "-Infinity" ? NumberOf(value) : value.GetString(),
        JsonValueKind.Null => null,
        _ => value.GetBoolean(),
    };

    private static double NumberOf(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.Null => double.NaN,
        JsonValueKind.String => value.GetString() == "Infinity" ? double.PositiveInfinity : double.NegativeInfinity,
        _ => value.GetDouble(),
    };

    private JsonDocument Parse()
    {
        using var stream = Files.Open(Path, options);
        try
        {
            return JsonDocument.Parse(stream);
        }
        catch (JsonException failure)
        {
            throw failure.LineNumber > 0
                ? new PopFunException($"{Path}, line {failure.LineNumber + 1}", "The JSON is cut off or damaged here.", "Run this shard again.")
                : new PopFunException(Path, "It is not JSON, and only JSON says which shard of which run it is.", Remedy);
        }
    }
}
