namespace PopFun.Cli;

internal sealed class AnalyzeCommand : ModelVerb
{
    public AnalyzeCommand()
        : base("analyze", "Will it grow? The growth rate, R0 and the verdict.", "analyze example:orchid",
            "analyze 2021.csv 2022.csv 2023.csv --switching independent --birth-rows 1 --bootstrap 1000")
    {
        AddRequestOptions(AddValue);
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    public static void AddRequestOptions(Action<string, string, string, bool> add)
    {
        add("--moments", "0.5,2", "Also give the growth rates of these powers of the size.", false);
        add("--phases", "N", "Continuous time: the structure at N times of the period.", false);
        add("--bootstrap", "N", "Independent years: ranges from resampling them N times.", false);
    }

    public static AnalysisRequest ReadRequest(Given given) => new()
    {
        Moments = given.Numbers("--moments"),
        Phases = given.Whole("--phases", 1),
        Bootstrap = given.Whole("--bootstrap", 1),
    };

    protected override Exit Run(Job job, Given given)
    {
        var model = Load(given);
        var request = ReadRequest(given);
        var result = job.Compute(options => model.Analyze(request, options));
        var found = new Findings([], result, null, result.Warnings);
        job.Print(
            () => ResultKey.Collect(ResultKey.OfAnalysis, found), csv => WriteCsv(new(csv), found, model),
            page => AnalysisText.Write(page, result, model), result.Warnings);
        return job.Judge(found.Converged);
    }

    private static void WriteCsv(QuantityRows rows, Findings found, Model model)
    {
        var result = found.Analysis!;
        rows.Add(ResultKey.OfAnalysis, found);
        foreach (var moment in result.Moments)
            rows.Add("moment", moment.Rate, at: moment.Order);
        rows.Add("growthRateLow", result.Bootstrap?.GrowthRate.Low);
        rows.Add("growthRateHigh", result.Bootstrap?.GrowthRate.High);
        rows.Add("r0Low", result.Bootstrap?.R0?.Low);
        rows.Add("r0High", result.Bootstrap?.R0?.High);
        foreach (var season in result.Structure ?? [])
        {
            foreach (var (stage, share, value) in season.Stages.Zip(season.Shares, season.ReproductiveValue))
            {
                rows.Add("stableStructure", share, season.Environment, stage: stage);
                rows.Add("reproductiveValue", value, season.Environment, stage: stage);
            }
        }
        var labels = result.Ages.Count > 0 ? result.Ages.Cast<object>() : model.Stages;
        foreach (var phase in result.Profile ?? [])
        {
            foreach (var (label, share, value) in labels.Zip(phase.Structure, phase.ReproductiveValue))
            {
                rows.Add("profileStructure", share, at: phase.Time, stage: label);
                rows.Add("profileReproductiveValue", value, at: phase.Time, stage: label);
            }
        }
    }
}
