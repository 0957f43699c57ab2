using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>One shard of a sweep or a batch, whose JSON <see cref="JoinedRun"/> can merge with the others.</summary>
    /// <param name="rows">The rows of the shard.</param>
    /// <param name="question">What they were asked.</param>
    /// <param name="shard">Which shard it is.</param>
    /// <param name="run">Asked once the rows have ended: any text that only the shards of this run share, or null if it was cut short.</param>
    public static Document OfShard<T>(IEnumerable<Row<T>> rows, Question question, Shard shard, Func<string?> run)
    {
        var failed = 0;
        IEnumerable<Fields> Counted()
        {
            failed = 0;
            foreach (var row in rows)
            {
                failed += row.Result is null ? 1 : 0;
                yield return ToFields(row);
            }
        }
        string[] columns = [.. question.Keys().Select(key => key.Name)];
        Fields Whole(string name)
        {
            var mark = Mark(shard, $"{name}\n{string.Join(',', columns)}");
            (mark["failed"], mark["columns"]) = (failed, columns);
            return mark;
        }
        return OfLines(Counted(), question.Keys(), () => run() is { } name ? Whole(name) : null);
    }

    /// <summary>
    /// One shard of the draws of <see cref="Model.Uncertainty"/>. Its JSON also holds the draws and the model, so that
    /// <see cref="JoinedRun"/> needs nothing else. <paramref name="run"/> is any text that only the shards of this run share,
    /// and <paramref name="each"/> lists the draws as <see cref="OfDraws"/> does.
    /// </summary>
    public static Document OfShard(UncertaintyResult result, Model model, Shard shard, string run, bool each = false)
    {
        var (text, draws) = (model.ToYaml(), Core.SavedDraws.ofResult(result.Inner));
        var mark = Mark(shard, $"{run}\n{string.Join(',', result.Keys.Select(key => key.Name))}\n{text}");
        (mark["model"], mark["digest"], mark["draws"]) = (text, new Digest().Add(draws).ToString(), Convert.ToBase64String(draws));
        return Of(result, each, mark);
    }

    private static Fields Mark(Shard shard, string run) => new()
    {
        ["index"] = shard.Index,
        ["count"] = shard.Count,
        ["run"] = new Digest().Add($"{typeof(Document).Assembly.GetName().Version}").Add(run).ToString(),
    };
}
