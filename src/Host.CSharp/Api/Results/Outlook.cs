namespace PopFun;

/// <summary>What the path of a crowded population does in the end.</summary>
public enum PathFate
{
    /// <summary>It falls to nothing.</summary>
    DiesOut,
    /// <summary>It comes to an equilibrium.</summary>
    Settles,
    /// <summary>It repeats, with the seasons or by overshooting.</summary>
    Cycles,
    /// <summary>It lasts and never repeats, as in random years or in chaos.</summary>
    Fluctuates,
    /// <summary>Crowding never stops it.</summary>
    GrowsWithoutLimit,
    /// <summary>The warnings say why.</summary>
    Undecided,
}

/// <summary>What becomes of a population with sizes or a ceiling from its own start, without the chance of single births and deaths.</summary>
/// <param name="Start">The counted total at the start.</param>
/// <param name="Counted">The stages that count; empty where all do.</param>
/// <param name="Fate">What the path does in the end.</param>
/// <param name="Size">The key <c>longRunSize</c>; null where the fate is undecided.</param>
/// <param name="Period">The steps of a cycle; otherwise 0.</param>
/// <param name="Range">The least and the most of a cycle or of chaos.</param>
/// <param name="IsMereCrowding">Whether no rate is ever above that of a rare population, so that r decides whether it can last.</param>
public sealed record Outlook(double Start, IReadOnlyList<string> Counted, PathFate Fate, Estimate? Size, int Period, Interval? Range, bool IsMereCrowding);
