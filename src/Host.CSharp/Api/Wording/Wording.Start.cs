namespace PopFun;

public static partial class Wording
{
    private const string StartRate = "startGrowthRate";

    /// <summary>Whether the start never leads to the stages that grow fastest.</summary>
    private static bool IsConfined(IEnumerable<Warning> warnings) => warnings.Any(warning => warning.Code == "unreached");

    /// <summary>What an infection does among the hosts of today, or any start in the stages that it leads to; null where that is the long run.</summary>
    private static string? OfUnsettled(AnalysisResult result, Model model)
    {
        if (result.Answers is not { } answers || answers.Number(StartRate) is not { } rate)
            return null;
        var course = Math.Abs(rate.Value) <= rate.Error ? "hardly grows or declines"
            : double.IsInfinity(rate.Value) ? "dies out"
            : $"{(rate.Value > 0 ? "grows" : "declines")}{Pace(rate with { Value = Math.Exp(rate.Value), Error = Math.Exp(rate.Value) * rate.Error }, model)}, "
                + $"{(rate.Value > 0 ? "doubling" : "halving")} every {DoublingTime(rate, model)}";
        var opening = answers.FrozenAt is { } time ? $"{IfFrozen(time, model.Time)}, from" : "From";
        if (IsConfined(result.Warnings))
            return $"{opening} its start the {Subject(model)} {course} (r = {Short(rate)}). It never reaches the stages that do best.";
        var sequel = result.Verdict is Verdict.DependsOnStart ? "That is reversed" : "That changes";
        return $"{opening} its start the infection {course} (r = {Short(rate)} with the uninfected at their starting sizes). "
            + $"{sequel} as they move to their disease-free state.";
    }

    /// <summary>What comes before an infection's fate where it sets out the other way, ending in a space; otherwise empty.</summary>
    private static string BeforeFate(ExtinctionResult result, Model model) =>
        model.Infected.Count == 0 || !result.Warnings.Any(warning => warning.Code == "depends-on-start") ? ""
        : result.Regime == Regime.Supercritical ? "From its start the infection declines, and it can grow only once the uninfected have changed. "
        : "From its start the infection grows, so a large outbreak may come before it ends. ";

    /// <summary>The range of the growth from the start; null where it was not drawn.</summary>
    private static string? StartTrend(UncertaintyResult result, Model model) =>
        result[StartRate] is { } rate ? Trend(rate, result, model, $"{Subject(model)}, from its start,") : null;
}
