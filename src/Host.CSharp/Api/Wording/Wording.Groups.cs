namespace PopFun;

public static partial class Wording
{
    /// <summary>A sentence on how many groups are occupied as some paths end; null without groups, or where all surely hold someone.</summary>
    public static string? Occupancy(SimulationResult result, double? below, Model model) =>
        result.Series[^1] is { Occupancy: { } occupied } last && (below is not null || occupied < last.Groups.Count)
            ? Occupancy(Number(occupied, 3), $"the {Whole(last.Groups.Count)} groups", below, last.Time, result.Paths > 1, model) + "."
            : null;

    private static string Occupancy(string count, string groups, double? below, double until, bool isSampled, Model model) =>
        $"After {Duration(until, 0, 10, model)}, {count} of {groups} {(count == "1" ? "holds" : "hold")} "
        + (below is { } size ? $"{Number(size, 7)} or more" : "anyone") + (isSampled ? " on average" : "");

    /// <summary>The headings, and a row for each group as some paths end. Of many groups, the largest are given.</summary>
    public static IReadOnlyList<string[]> GroupTable(SimulationResult result, double? below, Model model, int most)
    {
        var (first, last) = (result.Series[0].Groups, result.Series[^1].Groups);
        var threshold = below is { } size ? Number(size, 7) : null;
        List<(string Title, Func<int, string> Cell)> columns =
        [
            ("group", group => last[group].Name),
            ("at the start", group => Number(first[group].Mean, 4)),
            (result.Paths > 1 ? "mean at the end" : "at the end", group => Number(last[group].Mean, 4, last[group].Error)),
        ];
        // The total of an epidemic counts everyone, and so hides where the infection is.
        var infected = model.InfectedPopulations.SelectMany(population => population.Stages).ToHashSet();
        if (last[0].Stages.Any(infected.Contains) && !last[0].Stages.All(infected.Contains))
            columns.Add(("of whom infected", group => Number(result.Series[^1].TotalOf(last[group].Stages.Where(infected.Contains).ToHashSet()), result.Paths > 1 ? 2 : 4)));
        if (threshold is not null || last.Any(group => group.Occupied < 1))
            columns.Add((threshold is null ? "anyone left" : $"ends at {threshold} or more", group => Percent(last[group].Occupied)));
        if (last[0].Below is not null)
            columns.Add(($"ever under {threshold}", group => Percent(last[group].Below ?? 0)));
        var shown = Enumerable.Range(0, last.Count).OrderByDescending(group => last[group].Mean).Take(most).Order();
        List<string[]> rows = [[.. columns.Select(column => column.Title)], .. shown.Select(group => columns.Select(column => column.Cell(group)).ToArray())];
        if (last.Count > most)
            rows.Add([$"and {Whole(last.Count - most)} smaller", .. columns.Skip(1).Select(_ => "")]);
        return rows;
    }

    /// <summary>A sentence on the group and the link with the largest elasticities; null without any.</summary>
    public static string? Groups(SensitivityResult result)
    {
        static string? Leader(IReadOnlyList<Influence> ranked) => ranked switch
        {
            [{ Derivative: { } one }, { Derivative: { } next }, ..]
                when Math.Abs(one.Elasticity) - Math.Abs(next.Elasticity) <= ElasticityError(one) + ElasticityError(next) + 1e-9 * Math.Abs(one.Elasticity) => null,
            [{ Derivative: { } one } first, ..] when Math.Abs(one.Elasticity) > ElasticityError(one) => first.Name,
            _ => null,
        };
        return (Leader(result.Groups), Leader(result.Links)) switch
        {
            ({ } group, { } link) => $"The group that matters most is {group}, and the link is {link}.",
            ({ } group, null) => $"The group that matters most is {group}.",
            (null, { } link) => $"The link that matters most is {link}.",
            _ => null,
        };
    }
}
