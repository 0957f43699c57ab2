namespace PopFun;

public static partial class Wording
{
    /// <summary>Whether crowding makes r, R0 and what follows from them those of a rare population.</summary>
    public static bool IsOfRare(IEnumerable<Warning> warnings) => warnings.Any(warning => warning.Code == "density-dependent");

    /// <summary>What becomes of a population with sizes or a ceiling, from its own start.</summary>
    private static string OfCrowded(Outlook outlook, AnalysisResult result, Model model)
    {
        var subject = outlook.Counted.Count == 0 ? "the population" : $"the total of {Series(outlook.Counted)}";
        var start = DefaultStart(model) is null ? $"its start of {Number(outlook.Start, 7)}" : "the default start of one individual";
        var opening = $"{(LeavesOutActions(result.Warnings) ? "With its actions, from" : "From")} {start}, {subject} {Course(outlook, model)}.";
        if (result.Answers?.FrozenAt is { } step)
            opening = $"{IfFrozen(step, model.Time)}, then {Continued(opening)}";
        return result.Verdict is Verdict.DependsOnStart && !IsConfined(result.Warnings) ? $"{opening} {(result.GrowthRate.Value > 0 ? Emptying(model) : OtherStarts(outlook, result.Equilibria ?? []))}" : opening;
    }

    private static string Course(Outlook outlook, Model model)
    {
        var size = outlook.Size is { } found ? Number(found.Value, 4, found.Error) : "";
        var range = outlook.Range is { } span ? $" between {Number(span.Low, 3)} and {Number(span.High, 3)}" : "";
        return outlook.Fate switch
        {
            PathFate.DiesOut => "dies out",
            PathFate.Settles => $"settles at {size}",
            PathFate.Cycles => $"settles into a cycle of {outlook.Period} steps{range}, with a mean of {size}",
            PathFate.Fluctuates when model.IsRandom => $"comes to fluctuate about a mean of {size}",
            PathFate.Fluctuates => $"never settles: it swings{range}, with a mean of {size}",
            PathFate.GrowsWithoutLimit => "grows without limit",
            _ when model.IsRandom => "may or may not last: the key risk gives its chance of falling low",
            _ => "has a fate that cannot be decided: the key risk says whether it falls low by a given time",
        };
    }

    /// <summary>The least equilibrium is the tipping point, and the next stable one is where a population that lasts may settle.</summary>
    private static string OtherStarts(Outlook outlook, IReadOnlyList<Equilibrium> equilibria)
    {
        var tipping = equilibria is [{ IsStable: false } least, ..] ? $", with the tipping point near a total of {Number(least.Size.Value, 3)}" : "";
        return outlook.Fate switch
        {
            PathFate.DiesOut when equilibria.FirstOrDefault(each => each.IsStable) is { } stable =>
                $"That depends on the start: another could settle at a total of {Number(stable.Size.Value, 4)}{tipping}.",
            PathFate.DiesOut => $"That depends on the start: at some sizes it can grow{tipping}.",
            _ => $"That depends on the start: a small one dies out{tipping}.",
        };
    }

    /// <summary>The chance that the path from the start dies out, and the size at which it settles, over the draws.</summary>
    private static IEnumerable<string> OfCrowded(UncertaintyResult result)
    {
        if (result.ChanceOfDecline is { } share)
            yield return $"From its own start, the population dies out in {Chance(share, result.Draws - result.Failed)} of the draws: that is the chance of decline.";
        else if (result["risk"] is null)
            yield return "Whether the population lasts from its own start cannot be decided, so no chance of decline is given: ask for the key risk.";
        if (result["longRunSize"] is { } size)
            yield return $"The data put the long-run size between {End(size.Low, size)} and {End(size.High, size)} (95% range).";
    }
}
