namespace PopFun;

public static partial class Wording
{
    /// <summary>The numbers of an epidemic for one of several populations, such as hosts or vectors; null where it has none.</summary>
    public static string? Apart(InfectedPopulation population, Answers answers) => Quantities(answers) is { Count: > 0 } found
        ? $"Counting only {population.Label}: {string.Join("; ", found.Select(each => $"{each.Name} {each.Estimate.Rounded(6)}"))}."
        : null;

    /// <summary>The total of a compartment model hardly moves, so its headline follows the infected, with hosts and vectors apart.</summary>
    private static string Epidemic(SimulationResult result, Model model)
    {
        var (first, last, populations) = (result.Series[0], result.Series[^1], model.InfectedPopulations);
        string Course(InfectedPopulation population)
        {
            var stages = population.Stages.ToHashSet();
            var highest = result.Series.MaxBy(row => row.TotalOf(stages))!;
            var peak = result.Peaks.FirstOrDefault(each => stages.SetEquals(each.Stages)) ?? new(population.Stages, highest.Time, highest.TotalOf(stages));
            var subject = (result.Paths > 1 ? "the mean number infected" : "the number infected") + (populations.Count > 1 ? $" in {population.Label}" : "");
            return $"{subject} goes from {Number(first.TotalOf(stages), 4)} to {Number(last.TotalOf(stages), 4)}{ByWayOf(peak, result)}";
        }
        return $"In {Duration(last.Time, 0, 10, model)} {string.Join("; ", populations.Select(Course))}.";
    }

    private static string ByWayOf(PathPeak? peak, SimulationResult result) =>
        peak is not null && peak.IsInside(result.Series) ? $", by way of {Number(peak.Size, 4)} at the time {Number(peak.Time, 4)}" : "";
}
