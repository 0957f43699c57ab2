namespace PopFun;

public static partial class Wording
{
    /// <summary>The numbers of an analysis that are worth showing for this kind of model.</summary>
    public static IReadOnlyList<NamedEstimate> Quantities(AnalysisResult result, Model model)
    {
        var table = new Listing
        {
            ["long-run size"] = result.Outlook?.Size,
            [Name(Key.Named("growthRate"), model)] = result.GrowthRate,
            [Name(Key.Named("lambda"), model)] = result.Lambda,
            ["R0"] = result.R0,
            ["growth rate of the mean"] = model.IsRandom ? result.MeanGrowthRate : null,
            ["R0 of the mean (R*)"] = model.IsRandom ? result.MeanR0 : null,
            ["growth per whole cycle"] = result.CycleGrowth?.Rounded(10) == result.Lambda.Rounded(10) ? null : result.CycleGrowth,
            [$"generation time, in {Units(model)}"] = model.Infected.Count > 0 ? null : result.GenerationTime,
            [$"generation interval, in {Units(model)}"] = model.Infected.Count > 0 ? result.Answers?.Number("generationInterval") : null,
            ["damping ratio"] = result.DampingRatio,
            ["entropy"] = result.Entropy,
            ["reproductive potential"] = result.ReproductivePotential,
            [model.Time == TimeKind.Pulsed ? "equilibrium after a pulse" : "equilibrium"] = result.Equilibria is null ? result.Equilibrium?.Size : null,
        };
        foreach (var equilibrium in result.Equilibria ?? [])
            table[$"equilibrium, {(equilibrium.IsStable ? "stable" : "unstable")}"] = equilibrium.Size;
        table.AddOthers(result.Answers, [
            "growthRate", "lambda", "r0", "meanGrowthRate", "meanR0", "breakEven", "cycleGrowth", "generationTime", "generationInterval", "dampingRatio", "entropy",
            "reproductivePotential", "equilibrium", "longRunSize",
        ]);
        foreach (var moment in result.Moments)
            table[$"growth of the moment of order {Number(moment.Order, 6)}"] = moment.Rate;
        return table.Rows;
    }

    /// <summary>The numbers about extinction that are worth showing for this kind of model.</summary>
    public static IReadOnlyList<NamedEstimate> Quantities(ExtinctionResult result, Model model)
    {
        var table = new Listing
        {
            ["chance of dying out"] = result.Probability,
            ["bound on that chance"] = result.ProbabilityBound,
            [$"mean time to extinction, in {Units(model)}"] = result.MeanTime,
            [$"rate of decay, per {Unit(model)}"] = result.Rate,
            ["order theta that attains it"] = model.IsRandom ? result.Theta : null,
            ["growth rate r"] = result.GrowthRate,
            ["growth rate of the mean"] = model.IsRandom ? result.MeanGrowthRate : null,
            ["mean size while alive"] = result.QuasiStationary?.Mean,
        };
        table.AddOthers(result.Answers, ["extinctionProbability", "probabilityBound", "meanTime", "extinctionRate", "theta", "growthRate", "meanGrowthRate"]);
        foreach (var survival in result.Survival)
            table[$"chance of being alive at time {Number(survival.Time, 7)}"] = survival.Probability;
        foreach (var truncation in result.Truncations)
            table[$"rate of decay, cut off at {truncation.Size}"] = truncation.Rate;
        return table.Rows;
    }

    /// <summary>Every number among some answers that has an error, under its key's label.</summary>
    public static IReadOnlyList<NamedEstimate> Quantities(Answers answers)
    {
        var table = new Listing();
        foreach (var key in answers.Keys)
            table.Add(key, answers);
        return table.Rows;
    }

    /// <summary>The codes of some warnings, each once, as a row shows them.</summary>
    public static string Codes(IEnumerable<Warning> warnings) => string.Join(' ', warnings.Select(warning => warning.Code).Distinct());

    /// <summary>What the errors do and do not cover.</summary>
    public static string Caveat(bool isSampled) =>
        $"Errors{(isSampled ? " (95% intervals if sampled)" : "")} are of the computation: the model's numbers are taken as exact.";

    /// <summary>Leaves out what is null.</summary>
    private sealed class Listing
    {
        public List<NamedEstimate> Rows { get; } = [];

        public void Add(Key key, Answers answers)
        {
            static string Bare(string label) => label.StartsWith("the ", StringComparison.Ordinal) ? label[4..] : label;
            this[Bare(key.Label)] = answers.Number(key.Name);
            // A label that is only the key's own does not say which stage is meant.
            foreach (var entry in answers.Entries(key.Name))
                this[Bare(entry.Label == key.Label && entry.Stage is { } stage ? $"{entry.Label}, {stage}" : entry.Label)] = entry.Estimate;
        }

        /// <summary>Adds the numbers that a released record has no property for.</summary>
        public void AddOthers(Answers? answers, IEnumerable<string> shown)
        {
            foreach (var key in answers?.Keys.Where(key => key.IsNumber).ExceptBy(shown, key => key.Name) ?? [])
                Add(key, answers!);
        }

        public Estimate? this[string name]
        {
            set
            {
                if (value is { IsUnknown: false })
                    Rows.Add(new(name, value));
            }
        }
    }
}
