using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>What <c>popfun threshold</c> writes.</summary>
    public static Document Of(ThresholdResult result) => new(() => ToFields(result), csv => WriteCsv(csv, result), result.Warnings);

    private static Fields ToFields(ThresholdResult result) => new()
    {
        ["parameter"] = result.Parameter,
        ["threshold"] = result.Threshold,
        ["growsAbove"] = result.Threshold.IsUnknown ? null : result.GrowsAbove,
        ["isFromStart"] = result.IsFromStart,
        ["warnings"] = result.Warnings,
    };

    private static void WriteCsv(Csv csv, ThresholdResult result)
    {
        var found = result.Threshold.IsUnknown ? null : result.Threshold;
        csv.Row("parameter", "threshold", "error", "method", "converged", "growsAbove");
        csv.Row(result.Parameter, found?.Value, found?.Error, found?.Method, found?.Converged ?? false, found is null ? null : result.GrowsAbove);
    }
}
