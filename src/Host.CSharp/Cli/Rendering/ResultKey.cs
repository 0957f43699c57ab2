namespace PopFun.Cli;

/// <summary>The work that a key needs, unless it is a quantity that can be had alone.</summary>
internal enum Source
{
    Analysis,
    Details,
    Extinction,
}

/// <summary>What a key holds. Only the first two fit in a column.</summary>
internal enum Shape
{
    Quantity,
    Word,
    Nested,
}

/// <summary>One key of the result of <c>analyze</c> or <c>extinction</c>, which <c>--report</c> may also name.</summary>
internal sealed class ResultKey(string name, Source source, Shape shape, Func<Findings, object?> read, Quantity? quantity = null)
{
    public static readonly ResultKey[] OfAnalysis =
    [
        new("growthRate", Source.Analysis, Shape.Quantity, found => found.Analysis?.GrowthRate ?? found.Extinction?.GrowthRate, PopFun.Quantity.GrowthRate),
        new("lambda", Source.Analysis, Shape.Quantity, found => found.Analysis!.Lambda, PopFun.Quantity.Lambda),
        new("r0", Source.Analysis, Shape.Quantity, found => found.Analysis!.R0, PopFun.Quantity.R0),
        new("verdict", Source.Analysis, Shape.Word, found => Wording.Name(found.Analysis!.Verdict)),
        new("meanGrowthRate", Source.Analysis, Shape.Quantity, found => found.Analysis?.MeanGrowthRate ?? found.Extinction?.MeanGrowthRate, PopFun.Quantity.MeanGrowthRate),
        new("meanR0", Source.Analysis, Shape.Quantity, found => found.Analysis!.MeanR0, PopFun.Quantity.MeanR0),
        new("breakEven", Source.Analysis, Shape.Quantity, found => found.Analysis!.BreakEven),
        new("generationTime", Source.Analysis, Shape.Quantity, found => found.Analysis!.GenerationTime),
        new("moments", Source.Analysis, Shape.Nested, found => found.Analysis!.Moments.Select(ToJson)),
        new("bootstrap", Source.Analysis, Shape.Nested, found => ToJson(found.Analysis!.Bootstrap)),
        new("cycleGrowth", Source.Details, Shape.Quantity, found => found.Analysis!.CycleGrowth, PopFun.Quantity.CycleGrowth),
        new("stages", Source.Details, Shape.Nested, found => BySeason(found, season => season.Stages)),
        new("stableStructure", Source.Details, Shape.Nested, found => BySeason(found, season => season.Shares)),
        new("reproductiveValue", Source.Details, Shape.Nested, found => BySeason(found, season => season.ReproductiveValue)),
        new("profile", Source.Details, Shape.Nested, found => found.Analysis!.Profile?.Select(ToJson)),
        new("ages", Source.Details, Shape.Nested, found => found.Analysis!.Ages is { Count: > 0 } ages ? ages : null),
        new("entropy", Source.Details, Shape.Quantity, found => found.Analysis!.Entropy, PopFun.Quantity.Entropy),
        new("reproductivePotential", Source.Details, Shape.Quantity, found => found.Analysis!.ReproductivePotential),
        new("nextGeneration", Source.Details, Shape.Nested, found => ToJson(found.Analysis!.NextGeneration)),
        new("dampingRatio", Source.Details, Shape.Quantity, found => found.Analysis!.DampingRatio),
        new("equilibrium", Source.Details, Shape.Quantity, found => found.Analysis!.Equilibrium?.Size),
        new("equilibriumIsStable", Source.Details, Shape.Word, found => found.Analysis!.Equilibrium?.IsStable),
    ];

    public static readonly ResultKey[] OfExtinction =
    [
        new("extinctionProbability", Source.Extinction, Shape.Quantity, found => found.Extinction!.Probability),
        new("extinctionRate", Source.Extinction, Shape.Quantity, found => found.Extinction!.Rate, PopFun.Quantity.ExtinctionRate),
        new("theta", Source.Extinction, Shape.Quantity, found => found.Extinction!.Theta),
        new("regime", Source.Extinction, Shape.Word, found => Wording.Name(found.Extinction!.Regime)),
        OfAnalysis[0],
        OfAnalysis[4],
        new("meanTime", Source.Extinction, Shape.Quantity, found => found.Extinction!.MeanTime),
        new("survival", Source.Extinction, Shape.Nested, found => found.Extinction!.Survival.Select(ToJson)),
        new("truncations", Source.Extinction, Shape.Nested, found => found.Extinction!.Truncations.Select(ToJson)),
        new("quasiStationary", Source.Extinction, Shape.Nested, found => ToJson(found.Extinction!.QuasiStationary)),
        new("probabilityBound", Source.Extinction, Shape.Quantity, found => found.Extinction!.ProbabilityBound),
    ];

    public string Name => name;

    public Source Source => source;

    public Shape Shape => shape;

    public Quantity? Quantity => quantity;

    public static ResultKey Named(string option, string name, Func<ResultKey, bool> isAllowed)
    {
        var keys = OfAnalysis.Union(OfExtinction).Where(isAllowed).ToList();
        name = Given.Choose(option, name, [.. keys.Select(key => key.Name)]);
        return keys.First(key => key.Name == name);
    }

    public static Fields Collect(ResultKey[] keys, Findings found)
    {
        var fields = Fields.Of(keys, key => key.Name, key => key.Read(found));
        fields["warnings"] = found.Warnings;
        return fields;
    }

    public object? Read(Findings found) =>
        quantity is { } alone && found.Quantities.FirstOrDefault(each => each.Quantity == alone) is { } single ? single.Estimate : read(found);

    private static Fields? BySeason(Findings found, Func<SeasonStructure, object> part) =>
        found.Analysis!.Structure is { } seasons ? Fields.Of(seasons, season => season.Environment, part) : null;

    private static Fields ToJson(Moment moment) => new() { ["order"] = moment.Order, ["rate"] = moment.Rate };

    private static Fields ToJson(Survival survival) => new() { ["time"] = survival.Time, ["probability"] = survival.Probability };

    private static Fields ToJson(Truncation truncation) => new() { ["size"] = truncation.Size, ["rate"] = truncation.Rate };

    private static Fields ToJson(Phase phase) =>
        new() { ["time"] = phase.Time, ["structure"] = phase.Structure, ["reproductiveValue"] = phase.ReproductiveValue };

    private static Fields? ToJson(QuasiStationary? settled) => settled is null ? null : new() { ["mean"] = settled.Mean, ["law"] = settled.Law };

    private static double[]? ToJson(Interval? range) => range is null ? null : [range.Low, range.High];

    private static Fields? ToJson(BootstrapRanges? ranges) =>
        ranges is null ? null : new() { ["growthRate"] = ToJson(ranges.GrowthRate), ["r0"] = ToJson(ranges.R0), ["resamples"] = ranges.Resamples };

    private static Fields? ToJson(NextGeneration? next)
    {
        if (next is null)
            return null;
        var rows = new double[next.States.Count][];
        for (var row = 0; row < rows.Length; row++)
        {
            rows[row] = new double[rows.Length];
            for (var column = 0; column < rows.Length; column++)
                rows[row][column] = next.Matrix[row, column];
        }
        return new() { ["states"] = next.States, ["matrix"] = rows };
    }
}
