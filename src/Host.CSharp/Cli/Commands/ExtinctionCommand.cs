namespace PopFun.Cli;

internal sealed class ExtinctionCommand : ModelVerb
{
    public ExtinctionCommand()
        : base("extinction", "Will it die out? Whether, how fast and when.", "extinction example:measles --times 1,6,12")
    {
        AddRequestOptions(AddValue);
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    public static void AddRequestOptions(Action<string, string, string, bool> add)
    {
        add("--times", "1,5", "Also give the chance of being alive at these times.", false);
        add("--truncate", "25,50", "Also give the decay rates of the master equation, cut off at these sizes.", false);
    }

    public static ExtinctionRequest ReadRequest(Given given) => new()
    {
        Times = given.Numbers("--times"),
        Truncations = Array.ConvertAll(given.List("--truncate"), size => Given.Whole("--truncate", size, 1)),
    };

    protected override Exit Run(Job job, Given given)
    {
        var model = Load(given);
        var request = ReadRequest(given);
        var result = job.Compute(options => model.Extinction(request, options));
        var found = new Findings([], null, result, result.Warnings);
        job.Print(
            () => ResultKey.Collect(ResultKey.OfExtinction, found), csv => WriteCsv(new(csv), found),
            page => WriteText(page, result, model), result.Warnings);
        return job.Judge(found.Converged);
    }

    private static void WriteCsv(QuantityRows rows, Findings found)
    {
        var result = found.Extinction!;
        rows.Add(ResultKey.OfExtinction, found);
        foreach (var survival in result.Survival)
            rows.Add("survival", survival.Probability, at: survival.Time);
        foreach (var truncation in result.Truncations)
            rows.Add("truncation", truncation.Rate, at: truncation.Size);
        rows.Add("quasiStationaryMean", result.QuasiStationary?.Mean);
        foreach (var (size, chance) in (result.QuasiStationary?.Law ?? []).Index())
            rows.Add("quasiStationaryLaw", chance, at: size);
    }

    private static void WriteText(Page page, ExtinctionResult result, Model model)
    {
        page.Headline(Wording.Summary(result, model));
        page.Paragraph(Wording.Explain(result.Regime));
        var estimates = Wording.Quantities(result, model);
        page.Estimates(estimates);
        page.Warnings(result.Warnings);
        page.Paragraph(Wording.Caveat(estimates.Any(each => each.Estimate.IsSampled)));
    }
}
