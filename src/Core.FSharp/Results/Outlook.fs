namespace PopFun.Core

/// What the path of a crowded population does in the end.
[<RequireQualifiedAccess>]
type PathFate =
    | DiesOut
    /// At an equilibrium.
    | Settles
    /// It repeats, with the seasons or by overshooting.
    | Cycles
    /// It lasts and never repeats, as in random years or in chaos.
    | Fluctuates
    | GrowsWithoutLimit
    | Undecided

/// What becomes of a population with `sizes` or a ceiling from its own start, without the chance of single births and deaths.
[<RequireQualifiedAccess>]
type Outlook = {
    /// The counted total at the start.
    Start: float
    /// The stages that count; empty where all do.
    Counted: string list
    Fate: PathFate
    /// The key `longRunSize`, or why the fate is undecided.
    Size: Answer<Estimate>
    /// The steps of a cycle; otherwise 0.
    Period: int
    /// The least and the most of a cycle or of chaos.
    Range: (float * float) option
    /// Whether no rate is ever above that of a rare population, so that r decides whether it can last.
    IsMereCrowding: bool
}
