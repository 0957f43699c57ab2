using System.Text.Json;
using PopFun.Documents;

namespace PopFun;

/// <summary>One row of a sweep or a batch, as its shard saved it.</summary>
/// <param name="Key">The varied parameters as numbers, or the table's other columns as text.</param>
/// <param name="Values">What each key holds, in the shapes of <see cref="Answers"/>; null where the row failed.</param>
/// <param name="Warnings">What the reader should know.</param>
/// <param name="Error">Why it failed, if it did.</param>
public sealed record JoinedRow(IReadOnlyDictionary<string, object?> Key, IReadOnlyDictionary<string, object?>? Values, IReadOnlyList<Warning> Warnings, string? Error);

/// <summary>The shards of a sweep, a batch or a run of <see cref="Model.Uncertainty"/>, merged into the result of one run.</summary>
public sealed class JoinedRun
{
    private const int MostNamed = 10;

    private JoinedRun(Document document) => Document = document;

    /// <summary>The JSON and the CSV of the whole run.</summary>
    public Document Document { get; }

    /// <summary>The ranges over all the draws; null for a sweep or a batch.</summary>
    public UncertaintyResult? Uncertainty { get; private init; }

    /// <summary>The plans over all the draws, in place of that, where the shards compared them.</summary>
    public PlansResult? Plans { get; private init; }

    /// <summary>The model of <see cref="Uncertainty"/> or <see cref="Plans"/>.</summary>
    public Model? Model { get; private init; }

    /// <summary>The rows of a sweep or a batch, read from their files as they are needed.</summary>
    public IEnumerable<JoinedRow> Rows { get; private init; } = [];

    /// <summary>The keys of <see cref="Rows"/> that are columns of the CSV.</summary>
    public IReadOnlyList<Key> Keys { get; private init; } = [];

    /// <summary>Whether those are the standard keys, since none were named.</summary>
    public bool IsOverview { get; private init; }

    /// <summary>How many rows of a sweep or a batch failed.</summary>
    public long FailedRows { get; private init; }

    /// <summary>The shards, from 1, that missed their tolerance or ran out of time. They gave their best answers.</summary>
    public IReadOnlyList<int> ShortShards { get; private init; } = [];

    /// <summary>
    /// Merges the JSON files of <c>Document.OfShard</c>, in any order. A path may be a pattern such as <c>part-*.json</c>,
    /// and a file may hold several shards, one after another.
    /// </summary>
    /// <exception cref="PopFunException">A shard is missing, repeated, unfinished or from another run.</exception>
    public static JoinedRun Load(IEnumerable<string> paths, LoadOptions? options = null)
    {
        var files = paths.SelectMany(Files.Expand).SelectMany(path => ShardFile.AllIn(path, options)).OrderBy(file => file.Shard.Index).ToList();
        RefuseUnlessWhole(files);
        T[] Each<T>(string name, Func<JsonElement, T> read) => [.. files.Select(file => file.Reading(() => read(file.Mark.GetProperty(name))))];
        int[] fellShort = [.. Each("fellShort", flag => flag.GetBoolean()).Index().Where(each => each.Item).Select(each => each.Index + 1)];
        if (!files[0].Mark.TryGetProperty("draws", out _))
        {
            var columns = Each("columns", names => names.EnumerateArray().Select(name => Key.Column(name.GetString()!)).ToArray())[0];
            var lines = files.SelectMany(file => file.Rows());
            var failed = Each("failed", count => count.GetInt64()).Sum();
            var isOverview = Each("isOverview", flag => flag.GetBoolean())[0];
            return new(Document.OfLines(lines, columns)) { Rows = lines.Select(RowOf), Keys = columns, IsOverview = isOverview, FailedRows = failed, ShortShards = fellShort };
        }
        var draws = Each("draws", text => text.GetBytesFromBase64());
        foreach (var (file, bytes, digest) in files.Zip(draws, Each("digest", text => text.GetString())))
            file.Reading(() => new Digest().Add(bytes).ToString() == digest ? true : throw new FormatException());
        var model = Model.Parse(Each("model", text => text.GetString()!)[0]);
        if (files[0].Mark.TryGetProperty("plans", out _))
        {
            var plans = new PlansResult(Core.SavedDraws.joinPlans(draws.ToFSharp()).OrThrow());
            return new(Document.Of(plans)) { Plans = plans, Model = model, ShortShards = fellShort };
        }
        var result = new UncertaintyResult(Core.SavedDraws.join(draws.ToFSharp()).OrThrow());
        return new(Document.Of(result)) { Uncertainty = result, Model = model, ShortShards = fellShort };
    }

    private static JoinedRow RowOf(Fields line)
    {
        var result = line.GetValueOrDefault("result") as Fields;
        return new((Fields)line["key"]!, result, result?["warnings"] as Warning[] ?? [], line.GetValueOrDefault("error") as string);
    }

    private static void RefuseUnlessWhole(List<ShardFile> files)
    {
        if (files.Count == 0)
            throw new PopFunException("join", "No shard was given.", "Name their JSON files, as in part-*.json.");
        var usual = files.GroupBy(file => (file.Run, file.Shard.Count)).MaxBy(run => run.Count())!.First();
        var (own, others) = (new Dictionary<int, ShardFile>(), new List<Problem>());
        foreach (var file in files)
        {
            if (file.Run != usual.Run)
                others.Add(new(file.Path, $"It is from another run than {usual.Path}: the command, its input, an option or the version of PopFun differs.", "Run it again as the others were run, or leave it out."));
            else if (file.Shard.Count != usual.Shard.Count || file.Shard.Index < 1 || file.Shard.Index > file.Shard.Count)
                others.Add(new(file.Path, $"It is shard {file.Shard.Index} of {file.Shard.Count}, but {usual.Path} is one of {usual.Shard.Count}.", "Give the shards of one division."));
            else if (!own.TryAdd(file.Shard.Index, file))
                others.Add(new(file.Path, $"It is shard {file.Shard.Index}, and so is {own[file.Shard.Index].Path}.", "Give each shard once."));
        }
        if (own.Count < usual.Shard.Count)
        {
            var (missing, count) = (Enumerable.Range(1, usual.Shard.Count).Where(index => !own.ContainsKey(index)).Take(MostNamed), usual.Shard.Count - own.Count);
            var named = string.Join(", ", missing) + (count > MostNamed ? $" and {count - MostNamed} more" : "");
            others.Add(new("join", $"Of the {usual.Shard.Count} shards, {named} {(count == 1 ? "is" : "are")} missing.", "Run what is missing, and give all the files."));
        }
        if (others.Count > 0)
            throw new PopFunException([.. others.Select(problem => problem with { Code = "wrong-shards" })]);
    }
}
