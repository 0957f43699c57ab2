using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>What <c>popfun simulate</c> writes.</summary>
    public static Document Of(SimulationResult result) => new(() => ToFields(result), csv => WriteCsv(csv, result), result.Warnings);

    private static Fields ToFields(SimulationResult result) => new()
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
            ["extinctError"] = result.ShareError(now.Extinct),
            ["below"] = now.Below,
            ["belowError"] = result.ShareError(now.Below),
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
            csv.Row(now.Time, "extinct", null, null, now.Extinct, result.ShareError(now.Extinct));
            if (now.Below is not null)
                csv.Row(now.Time, "below", null, null, now.Below, result.ShareError(now.Below));
            if (now.Deterministic is not null)
                csv.Row(now.Time, "deterministic", null, null, now.Deterministic, null);
        }
        foreach (var (generation, logSize) in result.Generations.Index())
            csv.Row(null, "logGeneration", null, generation, logSize, null);
        if (result.GenerationEstimate is { } estimate)
            csv.Row(null, "generationEstimate", null, null, estimate.Value, estimate.Error);
    }
}
