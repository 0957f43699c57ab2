using OxyPlot;
using OxyPlot.Axes;
using Fields = System.Collections.Generic.IReadOnlyDictionary<string, object?>;

namespace PopFun.Reports;

/// <summary>A kernel, its elasticities, its stable distribution and its reproductive value, along the trait.</summary>
internal static class KernelCharts
{
    /// <summary>Of more pairs of stages, those with the largest elasticities are drawn.</summary>
    private const int MostBlocks = 4;

    private const double Height = 400;

    public static Question Keys => Question.Of("traitKernel", "traitProfile") with { IsOverview = true };

    /// <summary>Each chart with its caption, from the answers to <see cref="Keys"/>. A cycle of seasons has only the curves.</summary>
    public static List<(Chart Chart, string Caption)> Of(Answers answers, Model model)
    {
        var name = model.Inner.Stagewise!.Value.Kernel!.Value.Plan.Name;
        if (answers["traitKernel"] is not Fields kernel)
        {
            var profile = Items(answers["traitProfile"]).GroupBy(point => (string)point["stage"]!).Select(stage =>
                new Profile(stage.Key, Column(stage, "at"), Column(stage, "density"), Column(stage, "reproductiveValue"))).ToArray();
            return [.. Profiles(name, profile, " at the start of the cycle")];
        }
        var (at, scope) = (Numbers(kernel["at"]), model.IsRandom ? " of the mean kernel" : "");
        var blocks = Items(kernel["blocks"]).Where(block => Rows(block["elasticity"]).Sum(row => row.Length) > 1).ToArray();
        var drawn = blocks.OrderByDescending(block => Share(Rows(block["elasticity"]), at)).Take(MostBlocks).ToArray();
        var stages = Items(kernel["stages"]).Select(stage => new Profile((string)stage["stage"]!, at, Numbers(stage["density"]), Numbers(stage["reproductiveValue"])));
        List<(Chart Chart, string Caption)> charts = [.. blocks.Intersect(drawn).SelectMany(block => OfBlock(name, at, block, model.Stages.Count > 1, scope))];
        if (drawn.Length < blocks.Length)
            charts[^1] = (charts[^1].Chart, $"{charts[^1].Caption} Passages with smaller elasticities are left out: {blocks.Length - drawn.Length}.");
        return [.. charts, .. Profiles(name, [.. stages], scope)];
    }

    /// <summary>All the charts as one SVG.</summary>
    public static string Sheet(Model model, double? at, RunOptions? options)
    {
        if (!model.Inner.HasTrait)
            throw new PopFunException("plot", "This figure is of a kernel, and the model has no trait.", "A report has the figures of any model.");
        var answers = model.Ask(Keys with { At = at }, options);
        return Of(answers, model) is [_, ..] charts
            ? Chart.ToSheet("kernel", "The kernel and its stable population", [.. charts.Select(each => each.Chart)])
            : throw new PopFunException("plot", "There is no one kernel or stable population to draw.", "Ask for the key traitKernel, whose note says why.");
    }

    private static IEnumerable<(Chart, string)> OfBlock(string name, double[] at, Fields block, bool hasStages, string scope)
    {
        var passage = hasStages ? $", {block["from"]} to {block["to"]}" : "";
        (string Key, string Title, string Meaning)[] parts =
        [
            ("survival", "Survival", "where those of each trait are found alive after one step"),
            ("births", "Births", "the newborns that one individual leaves after one step"),
            ("elasticity", "Elasticity", $"1% more of all these rates adds {Wording.Number(Share(Rows(block["elasticity"]), at), 2)}% to λ, and this shows where"),
        ];
        foreach (var (key, title, meaning) in parts)
        {
            var cells = Rows(block[key]);
            if (!cells.Any(row => row.Any(value => value > 0)))
                continue;
            var heading = $"{title}{scope}{passage}";
            var chart = cells is [{ Length: > 1 }, _, ..]
                ? HeatMap.OfTrait(title, name, at, cells, Height)
                : Lines(title, $"{name} {(cells.Length > 1 ? "next" : "now")}", [(null, at, [.. cells.SelectMany(row => row)])]);
            yield return (chart.WithHeading(heading), $"{heading}: {meaning}.");
        }
    }

    private static IEnumerable<(Chart, string)> Profiles(string name, Profile[] stages, string scope)
    {
        if (stages.Length == 0)
            yield break;
        var shown = stages.OrderByDescending(stage => stage.Density.Sum()).Take(Palette.Count).ToArray();
        var rest = shown.Length < stages.Length ? $" Rarer stages are left out: {stages.Length - shown.Length}." : "";
        Chart Draw(string quantity, Func<Profile, double[]> values) =>
            Lines(quantity, name, [.. stages.Intersect(shown).Select(stage => (stages.Length > 1 ? stage.Stage : null, stage.At, values(stage)))]);
        yield return (Draw("Density", stage => stage.Density).WithHeading($"Stable distribution{scope}"), $"The stable distribution{scope}: the share of the population for each unit of {name}.{rest}");
        yield return (
            Draw("Reproductive value", stage => stage.Value).WithHeading($"Reproductive value{scope}"),
            $"The reproductive value{scope}: what one individual adds to the population in the long run, where an average member adds 1.{rest}");
    }

    private static Chart Lines(string quantity, string across, (string? Name, double[] At, double[] Values)[] curves)
    {
        var chart = new Chart($"{quantity} by {across}", Height);
        chart.AddAxis(AxisPosition.Bottom, across);
        chart.AddAxis(AxisPosition.Left, quantity).Minimum = 0;
        foreach (var (index, (name, at, values)) in curves.Index())
            chart.AddLine(at.Zip(values, (x, y) => new DataPoint(x, y)), Palette.Series(index), name, Palette.Pattern(index));
        return chart;
    }

    /// <summary>The integral of a block, over each side that has the trait.</summary>
    private static double Share(double[][] cells, double[] at) =>
        cells.Sum(row => row.Sum()) * Math.Pow(at[1] - at[0], (cells.Length > 1 ? 1 : 0) + (cells[0].Length > 1 ? 1 : 0));

    private static IEnumerable<Fields> Items(object? list) => (list as IReadOnlyList<object?> ?? []).Cast<Fields>();

    private static double[] Numbers(object? list) => [.. ((IReadOnlyList<object?>)list!).Cast<double>()];

    private static double[][] Rows(object? list) => [.. ((IReadOnlyList<object?>)list!).Select(Numbers)];

    private static double[] Column(IEnumerable<Fields> points, string field) => [.. points.Select(point => (double)point[field]!)];

    private sealed record Profile(string Stage, double[] At, double[] Density, double[] Value);
}
