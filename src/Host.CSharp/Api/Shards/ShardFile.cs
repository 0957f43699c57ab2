using System.Text;
using System.Text.Json;
using PopFun.Documents;

namespace PopFun;

/// <summary>The JSON that one shard of a run wrote, known by its member <c>shard</c>.</summary>
internal sealed class ShardFile
{
    private const string Remedy = "Give the JSON files that sweep, batch or uncertainty wrote with `Shard`. The joined result can be written as CSV.";

    private readonly Func<ReadOnlyMemory<byte>> text;

    private ShardFile(string path, ReadOnlyMemory<byte> json, Func<ReadOnlyMemory<byte>> again)
    {
        (Path, text) = (path, again);
        using var document = JsonDocument.Parse(json);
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

    /// <summary>The shards of a file, which may follow each other as <c>cat</c> leaves them. Those of a pipe stay in memory.</summary>
    public static IEnumerable<ShardFile> AllIn(string path, LoadOptions? options)
    {
        var (all, isPipe) = Read(path, options);
        var parts = PartsOf(path, all.Span);
        var kept = isPipe || parts.Count > 1 ? all : ReadOnlyMemory<byte>.Empty;
        foreach (var (at, part) in parts.Index())
            yield return new(parts.Count == 1 ? path : $"{path}, part {at + 1}", all[part], Again(path, options, kept, part));
    }

    /// <summary>The rows of a sweep or a batch, as they were before they were written. Only one file's are held at a time.</summary>
    public IEnumerable<Fields> Rows()
    {
        using var document = Reading(() => JsonDocument.Parse(text()));
        Reading(() => document.RootElement.GetProperty("shard").GetRawText() == Mark.GetRawText() ? true : throw new FormatException());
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
        catch (Exception failure) when (failure is KeyNotFoundException or InvalidOperationException or FormatException or JsonException)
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

    private static Func<ReadOnlyMemory<byte>> Again(string path, LoadOptions? options, ReadOnlyMemory<byte> kept, Range part) =>
        () => kept.IsEmpty ? Read(path, options).Text : kept[part];

    /// <summary>As UTF-8 with no byte order mark. Windows PowerShell redirects output as UTF-16.</summary>
    private static (ReadOnlyMemory<byte> Text, bool IsPipe) Read(string path, LoadOptions? options)
    {
        using var stream = Files.Open(path, options);
        using var copy = new MemoryStream();
        stream.CopyTo(copy);
        var bytes = copy.GetBuffer().AsMemory(0, (int)copy.Length);
        if (bytes.Span.StartsWith(Encoding.Unicode.Preamble))
            bytes = Encoding.UTF8.GetBytes(Encoding.Unicode.GetString(bytes.Span));
        return (bytes.Span.StartsWith(Encoding.UTF8.Preamble) ? bytes[Encoding.UTF8.Preamble.Length..] : bytes, !stream.CanSeek);
    }

    private static List<Range> PartsOf(string path, ReadOnlySpan<byte> text)
    {
        var reader = new Utf8JsonReader(text, new JsonReaderOptions { AllowMultipleValues = true });
        var parts = new List<Range>();
        try
        {
            while (reader.Read())
            {
                var start = (int)reader.TokenStartIndex;
                reader.Skip();
                parts.Add(start..(int)reader.BytesConsumed);
            }
            return parts.Count > 0 ? parts : throw new PopFunException(path, "It is empty.", "Run this shard again.");
        }
        catch (JsonException failure)
        {
            throw text.TrimStart(" \t\r\n"u8).StartsWith("{"u8)
                ? new PopFunException($"{path}, line {failure.LineNumber + 1}", "The JSON is cut off or damaged here.", "Run this shard again.")
                : new PopFunException(path, "It is not JSON, and only JSON says which shard of which run it is.", Remedy);
        }
    }
}
