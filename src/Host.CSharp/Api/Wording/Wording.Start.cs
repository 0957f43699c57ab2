namespace PopFun;

public static partial class Wording
{
    private const string StartRate = "startGrowthRate";

    /// <summary>What an infection does among the hosts of today; null where they are as in the long run.</summary>
    private static string? OfUnsettled(AnalysisResult result, Model model)
    {
        if (result.Answers is not { } answers || answers.Number(StartRate) is not { } rate)
            return null;
        var course = Math.Abs(rate.Value) <= rate.Error ? "hardly grows or declines"
            : double.IsInfinity(rate.Value) ? "dies out"
            : $"{(rate.Value > 0 ? "grows" : "declines")}{Pace(rate with { Value = Math.Exp(rate.Value), Error = Math.Exp(rate.Value) * rate.Error }, model)}, "
                + $"{(rate.Value > 0 ? "doubling" : "halving")} every {DoublingTime(rate, model)}";
        var opening = answers.FrozenAt is { } time ? $"{IfFrozen(time, model.Time)}, from" : "From";
        var sequel = result.Verdict is Verdict.DependsOnStart ? "That is reversed" : "That changes";
        return $"{opening} its start the infection {course} (r = {Short(rate)} with the uninfected at their starting sizes). "
            + $"{sequel} as they move to their disease-free state.";
    }

    /// <summary>What comes before an infection's fate where it sets out the other way, ending in a space; otherwise empty.</summary>
    private static string BeforeFate(ExtinctionResult result, Model model) =>
        model.Infected.Count == 0 || !result.Warnings.Any(warning => warning.Code == "depends-on-start") ? ""
        : result.Regime == Regime.Supercritical ? "From its start the infection declines, and it can grow only once the uninfected have changed. "
        : "From its start the infection grows, so a large outbreak may come before it ends. ";

    /// <summary>The range of an infection's growth among the hosts of today; null where it was not drawn.</summary>
    private static string? StartTrend(UncertaintyResult result, Model model) =>
        result[StartRate] is { } rate ? Trend(rate, result, model, "infection, from its start,") : null;
}
