namespace PopFun.Cli;

/// <summary>The warnings of the rows of a sweep or a batch, as one for each code.</summary>
internal sealed class RowWarnings
{
    private readonly OrderedDictionary<string, (long Row, string Message, long Count)> firsts = [];
    private long rows;

    public IEnumerable<Warning> Merged => firsts.Select(each => new Warning(each.Key, each.Value.Count == 1
        ? $"Row {each.Value.Row}: {each.Value.Message}"
        : $"Row {each.Value.Row} and {each.Value.Count - 1} more: {each.Value.Message}"));

    /// <summary>Those of the next row.</summary>
    public void Add(IEnumerable<Warning> warnings)
    {
        rows++;
        foreach (var warning in warnings.DistinctBy(each => each.Code))
            firsts[warning.Code] = firsts.TryGetValue(warning.Code, out var first) ? first with { Count = first.Count + 1 } : (rows, warning.Message, 1);
    }
}
