using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>What <c>popfun fit --total</c> writes.</summary>
    public static Document Of(CountFit fit) => new(() => ToFields(fit), csv => WriteCsv(csv, fit), fit.Warnings);

    /// <summary>The numbers of a fit to counts, by their keys, each with the method of its range.</summary>
    public static IReadOnlyList<(string Key, CountEstimate? Found, string Method)> Estimates(CountFit fit) => (fit.ObservationVariance, fit.Crowding) switch
    {
        ({ } observation, _) => [("growthRate", fit.GrowthRate, "student-mixture"), ("variance", fit.Variance, "profile"), ("observationVariance", observation, "profile")],
        (_, { } crowding) =>
        [
            ("growthRate", fit.GrowthRate, "student"),
            ("variance", fit.Variance, "chi-square"),
            ("crowding", crowding.Strength, "student"),
            ("carryingCapacity", crowding.CarryingCapacity, "fieller"),
        ],
        _ => [("growthRate", fit.GrowthRate, "student"), ("variance", fit.Variance, "chi-square")],
    };

    private static Fields ToFields(CountFit fit)
    {
        var fields = Fields.Of(Estimates(fit), each => each.Key, each => each.Found is { } found
            ? new Fields { ["estimate"] = found.Estimate, ["low"] = found.Low, ["high"] = found.High, ["method"] = each.Method }
            : null);
        if (fit.Crowding is { } crowding)
            fields["pValue"] = crowding.PValue;
        fields["counts"] = fit.Counts;
        fields["unit"] = fit.Unit;
        fields["warnings"] = fit.Warnings;
        return fields;
    }

    private static void WriteCsv(Csv csv, CountFit fit)
    {
        csv.Row("key", "estimate", "low", "high", "method");
        foreach (var (key, found, method) in Estimates(fit))
            csv.Row(key, found?.Estimate, found?.Low, found?.High, method);
        if (fit.Crowding is { } crowding)
            csv.Row("pValue", crowding.PValue, null, null, "bootstrap");
    }
}
