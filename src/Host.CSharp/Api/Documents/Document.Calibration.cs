using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>What <c>popfun calibrate</c> writes. The CSV has a row for each parameter and quantity.</summary>
    public static Document Of(CalibrationResult result) => new(() => ToFields(result), csv => WriteCsv(csv, result), result.Warnings);

    private static Fields ToFields(CalibrationResult result) => new()
    {
        ["logLikelihood"] = result.LogLikelihood,
        ["aic"] = result.Aic,
        ["observations"] = result.Observations,
        ["parameters"] = Fields.Of(result.Parameters, each => each.Name, each => ToFields(each.Estimate, each.Range)),
        ["quantities"] = Fields.Of(result.Quantities, each => each.Name, each => each.Estimate),
        ["ranges"] = Fields.Of(result.Quantities, each => each.Name, each => ToFields(each.Estimate?.Value, each.Range)),
        ["fitted"] = result.Fitted.Select(ToFields),
        ["converged"] = result.Converged,
        ["warnings"] = result.Warnings,
    };

    private static Fields ToFields(double? estimate, ProfileRange range) => new() { ["estimate"] = estimate, ["low"] = range.Low, ["high"] = range.High };

    private static Fields ToFields(FittedValue value) => new()
    {
        ["time"] = value.Time,
        ["date"] = value.Date,
        ["column"] = value.Column,
        ["observed"] = value.Observed,
        ["mean"] = value.Mean,
        ["low"] = value.Low,
        ["high"] = value.High,
        ["residual"] = value.Residual,
    };

    private static void WriteCsv(Csv csv, CalibrationResult result)
    {
        csv.Row("name", "kind", "estimate", "low", "high", "error");
        foreach (var parameter in result.Parameters)
            csv.Row(parameter.Name, "parameter", parameter.Estimate, parameter.Range.Low, parameter.Range.High, null);
        foreach (var quantity in result.Quantities)
            csv.Row(quantity.Name, "quantity", quantity.Estimate?.Value, quantity.Range.Low, quantity.Range.High, quantity.Estimate?.Error);
        csv.Row("logLikelihood", "fit", result.LogLikelihood.Value, null, null, result.LogLikelihood.Error);
        csv.Row("aic", "fit", result.Aic, null, null, 2 * result.LogLikelihood.Error);
    }
}
