namespace PopFun.Cli;

internal sealed class SimulateCommand : ModelVerb
{
    private const int MostTimes = 26;
    private const int MostStages = 8;

    public SimulateCommand()
        : base("simulate", "What might happen? Paths from a starting population.",
            "simulate example:orchid --until 50 --count 2-5 --below 20", "simulate example:measles --individuals --until 6 --format csv")
    {
        var defaults = new SimulationRequest();
        AddValue("--until", "T", $"The last whole time; {defaults.Until} by default.");
        AddValue("--paths", "N", $"How many paths; {defaults.Paths} by default.");
        AddFlag("--individuals", "Add the chance of single births and deaths.");
        AddValue("--below", "N", "Give the share of paths that have fallen under this size.");
        AddValue("--count", "STAGES", "The stages that make up the total; all by default.");
        AddValue("--generations", "N", "Split the population into N generations, and estimate R0 from them.");
        AddValue("--plot", "FILE.svg", "Also draw the paths.");
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    protected override Exit Run(Job job, Given given)
    {
        var model = Load(given);
        var defaults = new SimulationRequest();
        var request = new SimulationRequest
        {
            Until = given.Whole("--until", 0) ?? defaults.Until,
            Paths = given.Whole("--paths", 1) ?? defaults.Paths,
            Individuals = given.Has("--individuals"),
            Below = given.Positive("--below"),
            Count = given.List("--count"),
            Generations = given.Whole("--generations", 1),
        };
        var plot = job.OpenFile("--plot");
        var result = job.Compute(options => model.Simulate(request, options));
        plot?.Writer.Write(Figures.Paths(result, model));
        job.Print(() => ToJson(result), csv => WriteCsv(csv, result), page => WriteText(page, result, request, model), result.Warnings);
        return job.Judge(result.GenerationEstimate?.Converged ?? true);
    }

    private static Fields ToJson(SimulationResult result) => new()
    {
        ["series"] = result.Series.Select(now => new Fields
        {
            ["time"] = now.Time,
            ["mean"] = now.Mean,
            ["error"] = now.Error,
            ["logMean"] = now.LogMean,
            ["stages"] = Fields.Of(now.Stages, stage => stage.Stage, stage => stage.Mean),
            ["quantiles"] = Fields.Of(now.Quantiles, quantile => Wording.Number(quantile.Level, 6), quantile => quantile.Size),
            ["extinct"] = now.Extinct,
            ["below"] = now.Below,
            ["deterministic"] = now.Deterministic,
        }),
        ["paths"] = result.Paths,
        ["method"] = result.Method,
        ["generations"] = result.Generations.Count > 0 ? result.Generations : null,
        ["generationEstimate"] = result.GenerationEstimate,
        ["warnings"] = result.Warnings,
    };

    private static void WriteCsv(Csv csv, SimulationResult result)
    {
        csv.Row("time", "statistic", "stage", "level", "value", "error");
        foreach (var now in result.Series)
        {
            csv.Row(now.Time, "mean", null, null, now.Mean, now.Error);
            csv.Row(now.Time, "logMean", null, null, now.LogMean, null);
            foreach (var stage in now.Stages)
                csv.Row(now.Time, "stageMean", stage.Stage, null, stage.Mean, null);
            foreach (var quantile in now.Quantiles)
                csv.Row(now.Time, "quantile", null, quantile.Level, quantile.Size, null);
            csv.Row(now.Time, "extinct", null, null, now.Extinct, null);
            if (now.Below is not null)
                csv.Row(now.Time, "below", null, null, now.Below, null);
            if (now.Deterministic is not null)
                csv.Row(now.Time, "deterministic", null, null, now.Deterministic, null);
        }
        foreach (var (generation, logSize) in result.Generations.Index())
            csv.Row(null, "logGeneration", null, generation, logSize, null);
        if (result.GenerationEstimate is { } estimate)
            csv.Row(null, "generationEstimate", null, null, estimate.Value, estimate.Error);
    }

    private static void WriteText(Page page, SimulationResult result, SimulationRequest request, Model model)
    {
        page.Headline(Wording.Summary(result, request, model));
        var columns = Columns(result, request).ToList();
        var times = Page.Spread(result.Series.Count, MostTimes);
        page.Table(null, [[.. columns.Select(column => column.Title)], .. times.Select(time => columns.ConvertAll(column => column.Cell(result.Series[time])).ToArray())]);
        if (result.GenerationEstimate is { } estimate)
            page.Estimates([new($"R0 from {request.Generations} generations", estimate)]);
        page.Warnings(result.Warnings);
        var sampled = result.Paths > 1 ? $"These are {result.Paths} random paths; more would steady the quantiles and shares. " : "";
        var rest = times.Length < result.Series.Count ? " --format csv gives every time and stage." : "";
        page.Paragraph($"{sampled}The model's numbers are taken as exact.{rest}");
    }

    private static IEnumerable<(string Title, Func<Snapshot, string> Cell)> Columns(SimulationResult result, SimulationRequest request)
    {
        var last = result.Series[^1];
        var isSpread = result.Series.Any(now => now.Quantiles.Any(quantile => quantile.Size != now.Quantiles[0].Size));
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
        if (last.Extinct > 0)
            yield return ("extinct", now => Wording.Percent(now.Extinct));
        if (request.Below is { } below)
            yield return ($"ever under {Wording.Number(below, 7)}", now => Wording.Percent(now.Below ?? 0));
    }
}
