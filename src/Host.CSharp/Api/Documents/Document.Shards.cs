using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>One shard of a sweep or a batch, whose JSON <see cref="JoinedRun"/> can merge with the others.</summary>
    /// <param name="rows">The rows of the shard.</param>
    /// <param name="question">What they were asked, or those of its keys that the joined CSV shall have.</param>
    /// <param name="shard">Which shard it is.</param>
    /// <param name="run">Asked once the rows have ended: any text that only the shards of this run share, or null if it was cut short.</param>
    /// <param name="fellShort">Asked then too: whether a tolerance was missed or the time ran out, for <see cref="JoinedRun.ShortShards"/>.</param>
    public static Document OfShard<T>(IEnumerable<Row<T>> rows, Question question, Shard shard, Func<string?> run, Func<bool>? fellShort = null)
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
            var mark = Mark(shard, $"{name}\n{string.Join(',', columns)}", fellShort?.Invoke() ?? false);
            (mark["failed"], mark["columns"], mark["isOverview"]) = (failed, columns, question.IsOverview);
            return mark;
        }
        return OfLines(Counted(), question.Keys(), () => run() is { } name ? Whole(name) : null);
    }

    /// <summary>
    /// One shard of the draws of <see cref="Model.Uncertainty"/>. Its JSON also holds the draws and the model, so that
    /// <see cref="JoinedRun"/> needs nothing else. <paramref name="run"/> is any text that only the shards of this run share,
    /// and <paramref name="each"/> lists the draws as <see cref="OfDraws"/> does. <paramref name="fellShort"/> says that a tolerance was missed.
    /// </summary>
    public static Document OfShard(UncertaintyResult result, Model model, Shard shard, string run, bool each = false, bool fellShort = false) =>
        Of(result, each, MarkOfDraws(shard, run, fellShort, result.Keys, model, Core.SavedDraws.ofResult(result.Inner)));

    /// <summary>The same for one shard of <see cref="Model.ComparePlans"/>.</summary>
    public static Document OfShard(PlansResult result, Model model, Shard shard, string run, bool each = false, bool fellShort = false)
    {
        var mark = MarkOfDraws(shard, $"{run}\nplans {result.IsLeast}", fellShort, result.Plans[0].Ranges.Keys, model, Core.SavedDraws.ofPlans(result.Inner));
        mark["plans"] = true;
        return Of(result, each, mark);
    }

    private static Fields MarkOfDraws(Shard shard, string run, bool fellShort, IEnumerable<Key> keys, Model model, byte[] draws)
    {
        var text = model.ToYaml();
        var mark = Mark(shard, $"{run}\n{string.Join(',', keys.Select(key => key.Name))}\n{text}", fellShort);
        (mark["model"], mark["digest"], mark["draws"]) = (text, new Digest().Add(draws).ToString(), Convert.ToBase64String(draws));
        return mark;
    }

    private static Fields Marked(Fields fields, Fields? mark)
    {
        if (mark is not null)
            fields["shard"] = mark;
        return fields;
    }

    private static Fields Mark(Shard shard, string run, bool fellShort) => new()
    {
        ["index"] = shard.Index,
        ["count"] = shard.Count,
        ["run"] = new Digest().Add($"{typeof(Document).Assembly.GetName().Version}").Add(run).ToString(),
        ["fellShort"] = fellShort,
    };
}
