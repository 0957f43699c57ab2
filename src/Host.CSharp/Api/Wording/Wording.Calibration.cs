namespace PopFun;

public static partial class Wording
{
    private const int MostNamed = 4;

    /// <summary>What a reader must hear before the estimates of a fit: that it was cut short, may misread its table, is poor, or is not the only one.</summary>
    public static IReadOnlyList<Warning> Doubts(CalibrationResult result) =>
        [.. result.Warnings.TakeWhile(warning => warning.Code is "not-converged" or "lines-missing" or "poor-fit" or "not-identified" or "several-optima")];

    /// <summary>The estimates of a fit in a sentence, with its quantities first.</summary>
    public static string Summary(CalibrationResult result)
    {
        string Clause(string name, double value, ProfileRange range) => $"{name} is {Fitted(value, range)} ({Range(range)})";
        var clauses = result.Quantities.Where(each => each.Estimate is not null).Select(each => Clause(each.Label, each.Estimate!.Value, each.Range))
            .Concat(result.Parameters.Select(each => Clause(each.Name, each.Estimate, each.Range))).Take(MostNamed).ToArray();
        var listed = clauses.Length == 1 ? clauses[0] : $"{string.Join(", ", clauses[..^1])} and {clauses[^1]}";
        return FormattableString.Invariant($"Fitted to {result.Observations:n0} observation{(result.Observations == 1 ? "" : "s")}, {listed}.");
    }

    /// <summary>An estimate or an end of its range, with enough digits to tell the ends apart.</summary>
    public static string Fitted(double value, ProfileRange range) =>
        Number(value, range is { Low: { } low, High: { } high } && high > low ? (int)Math.Clamp(Math.Ceiling(Math.Log10(Math.Max(Math.Abs(low), Math.Abs(high)) / (high - low))) + 2, 3, 10) : 3);

    /// <summary>A profile range in words.</summary>
    public static string Range(ProfileRange range) => range switch
    {
        { IsKnown: false } => "range not known",
        { Low: { } low, High: { } high } => $"{Fitted(low, range)} to {Fitted(high, range)}",
        { Low: { } low } => $"at least {Fitted(low, range)}",
        { High: { } high } => $"at most {Fitted(high, range)}",
        _ => "the data set no limit",
    };
}
