namespace PopFun;

public static partial class Wording
{
    /// <summary>What a series of counts shows, and what it does not. A fault of the fit comes first.</summary>
    public static string Headline(CountFit fit)
    {
        var counts = FormattableString.Invariant($"{fit.Counts:n0} counts from {fit.Period.First} to {fit.Period.Last}");
        var fault = fit.Warnings.FirstOrDefault(warning => warning.Code == "poor-fit") is { } poor ? $"The model fits poorly. {poor.Message} " : "";
        var blur = fit.Warnings.Any(warning => warning.Code == "not-identified") ? " They cannot separate variation in growth from errors of counting." : "";
        return fault + (fit.Crowding is { } crowding ? CountedCrowding(counts, crowding) : CountedTrend(counts, fit)) + blur;
    }

    /// <summary>Such as <c>0.02 to 0.05</c>.</summary>
    public static string Range(CountEstimate found) => (found.Low, found.High) switch
    {
        ({ } low, { } high) => $"{Number(low, 3)} to {Number(high, 3)}",
        ({ } low, null) => $"at least {Number(low, 3)}",
        (null, { } high) => $"at most {Number(high, 3)}",
        _ => "no limits",
    };

    private static string CountedTrend(string counts, CountFit fit)
    {
        static string Change(double? rate) => $"{(rate > 0 ? "+" : "")}{Number(100 * (Math.Exp(rate ?? 0) - 1), 3)}%";
        var rate = fit.GrowthRate;
        var finding = rate.Low > 0 ? "show growth" : rate.High < 0 ? "show a decline" : "do not show whether the population grows or declines";
        return $"The {counts} {finding}: its trend is {Change(rate.Estimate)} per {fit.Unit ?? "unit of time"}, with a 95% range of {Change(rate.Low)} to {Change(rate.High)}.";
    }

    private static string CountedCrowding(string counts, RickerCrowding crowding) => crowding switch
    {
        { PValue: > 0.05 } =>
            $"The {counts} do not show crowding: {Number(100 * crowding.PValue, 2)}% of series without it look at least as crowded. Fit them without `Crowding`, which can make a risk too low.",
        { CarryingCapacity: { } size } =>
            $"The {counts} show crowding (p = {Number(crowding.PValue, 2)}), unless errors of counting mimic it: the carrying capacity is {Number(size.Estimate, 3)} (95% range: {Range(size)}).",
        _ => $"The {counts} fit a population that declines at every size, so there is no carrying capacity.",
    };
}
