namespace PopFun.Cli;

internal sealed class SimulateCommand : ModelCommand
{
    private const int MostTimes = 26;
    private const int MostStages = 8;

    public SimulateCommand()
        : base("simulate", "What might happen? Paths from a starting population.",
            "simulate example:orchid --until 50 --count 2-5 --below 20", "simulate example:measles --individuals --until 6 --format csv")
    {
        var defaults = new SimulationRequest();
        AddValue("--until", "T", $"The last time; {defaults.Until} by default.");
        AddValue("--step", "X", $"Continuous time: report this often; {defaults.Step} by default.");
        AddValue("--paths", "N", $"How many paths; {defaults.Paths} by default.");
        QuestionOptions.AddIndividuals(this);
        AddValue("--below", "N", "Give the share of paths that have fallen under this size.");
        AddValue("--after", "T", "With --below: look only at this time and later.");
        AddFlag("--best-estimate", "Hold the model's numbers at their values. Otherwise each path draws its own from `uncertain` and a census.");
        AddValue("--count", "STAGES", "The stages that make up the total; all by default.");
        AddValue("--generations", "N", "Split the population into N generations, and estimate R0 from them.");
        AddFlag("--each", "Write every path, as a long table in CSV unless --format is json.");
        AddValue("--plot", "FILE.svg", "Also draw the paths.");
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        var model = Load(run, arguments);
        var defaults = new SimulationRequest();
        var request = new SimulationRequest
        {
            Until = arguments.Time("--until") ?? defaults.Until,
            Step = arguments.Positive("--step") ?? defaults.Step,
            Paths = arguments.Whole("--paths", 1) ?? defaults.Paths,
            Individuals = QuestionOptions.ReadIndividuals(arguments),
            Below = arguments.Positive("--below"),
            After = arguments.Time("--after") ?? defaults.After,
            BestEstimate = arguments.Has("--best-estimate"),
            Count = arguments.List("--count"),
            Generations = arguments.Whole("--generations", 1),
        };
        var (result, paths) = run.Compute(options => (model.Simulate(request, options), arguments.Has("--each") ? model.EachPath(request, options) : null));
        run.Plot?.Write(Figures.Paths(result, model));
        if (paths is not null && run.Format is not ("json" or Run.Bundle))
            run.PrintCsv(Document.Of(result, paths));
        else
            run.Print(paths is null ? Document.Of(result) : Document.Of(result, paths), page => WriteText(page, result, request, model));
        return run.Judge((result.GenerationEstimate?.Converged ?? true) && !run.IsOutOfTime);
    }

    private static void WriteText(Page page, SimulationResult result, SimulationRequest request, Model model)
    {
        page.Headline(Wording.Summary(result, request, model));
        page.Paragraph(Wording.DefaultStart(model) is { } start ? Flags.Word(start) : null);
        page.Paragraph(Wording.Chances(model));
        var columns = Columns(result, request).ToList();
        var times = Page.Spread(result.Series.Count, MostTimes);
        page.Table(null, [[.. columns.Select(column => column.Title)], .. Thinned(result.Series, times).Select(now => columns.ConvertAll(column => column.Cell(now)).ToArray())]);
        if (result.Series is [_, .., { Groups.Count: > 1 }])
        {
            page.Table("By group:", [.. Wording.GroupTable(result, request.Below, model, MostTimes)]);
            page.Paragraph(Wording.Occupancy(result, request.Below, model));
        }
        if (result.GenerationEstimate is { } estimate)
            page.Estimates([new($"R0 from {request.Generations} generations", estimate)]);
        page.Warnings(result.Warnings);
        var sampled = (result.ShareError(0), result.ShareError(0.5)) is ({ } unseen, { } noise) && result.Paths > 1
            ? $"These are {result.Paths} random paths: a share of them is known to ±{Wording.Number(100 * noise, 2)}%, and what befalls under {Wording.Number(100 * unseen, 2)}% may not show. "
            : "";
        var rest = times.Length < result.Series.Count ? $" {Flags.Csv} gives every time and stage." : "";
        if (result.Paths > 1 && request.Count.Count == 0 && model.Infected.Count > 0)
            rest += Flags.Word(" `Count` with the infected compartments gives their quantiles.");
        var flows = result.Series[0].Flows.Count > 0 ? "A flow is its amount since the row before. " : "";
        page.Paragraph($"{flows}{sampled}{(result.Drawn.Count > 0 ? Flags.Word("`BestEstimate` holds the model's numbers at their values.") : "The model's numbers are taken as exact.")}{rest}");
    }

    /// <summary>The snapshots at some positions, each with the flows of those left out before it.</summary>
    private static IEnumerable<Snapshot> Thinned(IReadOnlyList<Snapshot> series, int[] shown) => shown.Zip(shown.Prepend(-1), (last, before) => series[last] with
    {
        Flows = series[last].Flows.Keys.ToDictionary(name => name, name => Enumerable.Range(before + 1, last - before).Sum(time => series[time].Flows[name])),
    });

    private static IEnumerable<(string Title, Func<Snapshot, string> Cell)> Columns(SimulationResult result, SimulationRequest request)
    {
        var last = result.Series[^1];
        // A total that flows conserve differs among paths only by rounding.
        var isSpread = result.Series.Any(now => now.Quantiles.Any(quantile => quantile.Size - now.Quantiles[0].Size > 1e-7 * Math.Abs(now.Quantiles[0].Size)));
        yield return ("time", now => Wording.Number(now.Time, 10));
        yield return (isSpread ? "mean" : "total", Wording.Mean);
        if (last.Deterministic is not null)
            yield return ("deterministic", now => Wording.Number(now.Deterministic ?? 0, 4));
        if (isSpread)
        {
            foreach (var (index, quantile) in last.Quantiles.Index())
                yield return (quantile.Level == 0.5 ? "median" : Wording.Percent(quantile.Level), now => Wording.Number(now.Quantiles[index].Size, 3));
        }
        else if (result.Series.SelectMany(now => now.Stages).Select(stage => stage.Stage).Distinct().ToList() is { Count: > 1 and <= MostStages } stages)
        {
            foreach (var name in stages)
                yield return (name, now => now.Stages.FirstOrDefault(stage => stage.Stage == name) is { } found ? Wording.Number(found.Mean, 4) : "");
        }
        foreach (var name in last.Flows.Keys.Take(MostStages))
            yield return (name, now => Wording.Number(now.Flows[name], 4));
        if (result.Series.Any(now => now.EffectiveR is not null))
            yield return ("effective R", now => now.EffectiveR is { } number ? Wording.Number(number, 4) : "");
        if (last.Extinct > 0)
            yield return ("extinct", now => Wording.Percent(now.Extinct));
        if (request.Below is { } below)
            yield return (request.After > 0 ? $"under {Wording.Number(below, 7)} since {Wording.Number(request.After, 10)}" : $"ever under {Wording.Number(below, 7)}", now => Wording.Percent(now.Below ?? 0));
    }
}
