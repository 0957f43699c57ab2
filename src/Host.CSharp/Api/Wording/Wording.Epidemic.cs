namespace PopFun;

public static partial class Wording
{
    /// <summary>The total of a compartment model hardly moves, so its headline follows the infected.</summary>
    private static string Epidemic(SimulationResult result, Model model)
    {
        var stages = model.Stages.ToHashSet();
        double Infected(Snapshot row) => row.Stages.Where(stage => stages.Contains(stage.Stage)).Sum(stage => stage.Mean);
        var (first, last, highest) = (result.Series[0], result.Series[^1], result.Series.MaxBy(Infected)!);
        var top = highest.Time > 0 && highest.Time < last.Time ? $", by way of {Number(Infected(highest), 4)} at the time {Number(highest.Time, 10)}" : "";
        var subject = result.Paths > 1 ? "the mean number infected" : "the number infected";
        return $"In {Duration(last.Time, 0, 10, model)} {subject} goes from {Number(Infected(first), 4)} to {Number(Infected(last), 4)}{top}.";
    }
}
