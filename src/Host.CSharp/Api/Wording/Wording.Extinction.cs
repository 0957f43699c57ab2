namespace PopFun;

public static partial class Wording
{
    /// <summary>One sentence on whether, how fast and when the population dies out.</summary>
    public static string Summary(ExtinctionResult result, Model model) =>
        AsWritten(model, AfterOutbreak(result.Warnings, Summary(result, model, isInDoubt: model.Doubts is not null)));

    /// <summary>Where the model's numbers are in doubt, nothing is called certain. A passing outbreak is left out.</summary>
    internal static string Summary(ExtinctionResult result, Model model, bool isInDoubt) => BeforeFate(result, model) + Fate(result, model, isInDoubt);

    private static string Fate(ExtinctionResult result, Model model, bool isInDoubt)
    {
        var subject = isInDoubt ? $"With exactly these rates, the {Subject(model)}" : $"The {Subject(model)}";
        if (result.Probability is not { } chance || (result.Regime == Regime.Undecided && chance.Error > 0.01))
            return $"It cannot be told whether the {Subject(model)} must die out.";
        if (chance.Value < 1 || result.Regime == Regime.Supercritical)
        {
            var percent = Percent(chance.Value, chance.Error);
            return chance switch
            {
                { Value: 0, Error: 0 } => $"{subject} never dies out.",
                { Error: > 0.1 } => $"{subject} may last for ever, but the chance of that could not be worked out.",
                _ when percent == "0%" => $"{subject} dies out with a chance of under {Percent(chance.Value + chance.Error)}, and otherwise lasts for ever.",
                _ => $"{subject} dies out with a chance of {(percent == "100%" ? "nearly 100%" : percent)}, and otherwise lasts for ever.",
            };
        }
        if (model.Infected.Count > 0 && DiffersAtStart(result.Warnings))
            return $"{subject} dies out {(isInDoubt ? "sooner or later" : "for certain")}. Its mean time to extinction assumes that it stays rare: an outbreak that uses up the susceptibles can end much sooner.";
        var when = result.MeanTime is { Value: < double.PositiveInfinity, HasDigit: true } mean ? $", after {Duration(mean.Value, mean.Error, 3, model)} on average" : "";
        var pace = result.Rate switch
        {
            { Value: double.NegativeInfinity } => "; the chance that it is still there falls faster than any exponential",
            { } rate when -rate.Value > rate.Error => $"; in the long run the chance that it is still there halves every {DoublingTime(rate, model)}",
            _ when result.Regime == Regime.Critical => ", but slowly: the chance that it is still there has no half-life",
            _ => "",
        };
        return $"{subject} dies out {(isInDoubt ? "sooner or later" : "for certain")}{when}{pace}.";
    }

    /// <summary>What a regime means for the population; null where the summary says it all.</summary>
    public static string? Explain(Regime regime) => regime switch
    {
        Regime.WeaklySubcritical =>
            "It is weakly subcritical: lucky runs of good environments keep it alive for longer than r suggests, and not as long as its mean does.",
        Regime.IntermediatelySubcritical => "It is intermediately subcritical: the chance of being alive only just keeps pace with the mean size.",
        Regime.StronglySubcritical => "It is strongly subcritical: the chance of being alive falls at the same rate as the mean size.",
        Regime.Regulated => "It is regulated: crowding keeps it finite, so a run of bad luck ends it sooner or later.",
        _ => null,
    };

    /// <summary>What the total of some paths counts, as the subject of a sentence.</summary>
    internal static string Counted(Model model, SimulationRequest paths) => paths.Count switch
    {
        [] => "the population",
        var names when model.Inner.Grouped?.Value is { } axes && names.All(name => axes.Groups.Find(name) is not null) => $"the number in {Series(names)}",
        var names when model.Compartments.Count > 0 && !names.Any(name => name is [>= '0' and <= '9', ..]) => $"the number in {Series(names)}",
        var stages when stages.All(stage => model.Stages.Contains(stage) && !stage.All(char.IsAsciiDigit)) =>
            $"the number in the {Series(stages)} stage{(stages.Count > 1 ? "s" : "")}",
        [var one] when one.All(char.IsAsciiDigit) => $"the number in stage {one}",
        var stages => $"the number in stages {Series(stages)}",
    };

    /// <summary>One sentence on where the paths end, and one on whether they hold the doubt of a model that has any.</summary>
    public static string Summary(SimulationResult result, SimulationRequest request, Model model) =>
        $"{Ending(result, request, model)} {DoubtOfPaths(result, model)}".TrimEnd();

    private static string Ending(SimulationResult result, SimulationRequest request, Model model)
    {
        if (request is { Count: [], Below: null } && model.Infected.Count > 0)
            return Epidemic(result, model);
        var (first, last) = (result.Series[0], result.Series[^1]);
        var opening = $"In {Duration(last.Time, 0, 10, model)} {Counted(model, request)} goes from {Mean(first)} to";
        var end = last.Quantiles is [var low, .., var high] && low.Size < high.Size
            ? $"a mean of {Mean(last)}, and {Percent(high.Level - low.Level)} of paths end between {Number(low.Size, 3)} and {Number(high.Size, 3)}"
            : result.Paths > 1 ? $"a mean of {Mean(last)}" : Mean(last);
        var extinct = last.Extinct > 0 ? $"; {Percent(last.Extinct)} of paths have died out" : "";
        var below = last.Below is { } share && request.Below is { } size ? $"; {Percent(share)} of paths have been under {Number(size, 7)}{Since(request.After)}{WithoutIndividuals(result.Warnings)}" : "";
        return $"{opening} {end}{(result.Peaks is [var peak] ? ByWayOf(peak, result) : Highest(result))}{extinct}{below}.";
    }

    /// <summary>The highest reported total of a single path, where that is well above both its ends; otherwise empty.</summary>
    private static string Highest(SimulationResult result)
    {
        var (first, last, highest) = (result.Series[0], result.Series[^1], result.Series.MaxBy(now => now.LogMean)!);
        var isSingle = result.Paths == 1 && highest.Quantiles.All(quantile => quantile.Size == highest.Quantiles[0].Size);
        return isSingle && highest.LogMean > Math.Log(1.1) + Math.Max(first.LogMean, last.LogMean)
            ? $"; the highest total reported is {Mean(highest)}, at the time {Number(highest.Time, 10)}"
            : "";
    }
}
