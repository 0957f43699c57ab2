namespace PopFun;

public static partial class Wording
{
    /// <summary>A sentence on each of the keys <c>risk</c>, <c>declineRisk</c>, <c>expectedMinimum</c> and <c>occupancy</c>; null where none has an answer.</summary>
    public static string? Risk(Answers answers, Question question, Model model)
    {
        Estimate? Found(string name) => answers.Keys.Any(key => key.Name == name) && answers.Number(name) is { HasDigit: true } found ? found : null;
        var subject = question.Count is not [] ? $"the total of {string.Join(", ", question.Count)}" : "the population";
        var until = question.Until ?? new SimulationRequest().Until;
        var (window, without) = (Window(question.After ?? 0, until, model), WithoutIndividuals(answers.Warnings));
        var sentences = new List<string>();
        if (Found("risk") is { } risk)
        {
            var size = Number(question.Below ?? 0, 7);
            sentences.Add(answers.Warnings.Any(warning => warning.Code == "starts-below")
                ? $"{Sentence(subject)} already starts under {size}."
                : $"The chance that {subject} {(question.After > 0 ? "is ever" : "falls")} under {size} {window} is {SampledChance(risk)}{without}.");
        }
        if (Found("declineRisk") is { } decline)
            sentences.Add($"The chance that {subject} has declined by {Number(100 * (question.Decline ?? 0), 7)}% or more after {Duration(until, 0, 10, model)} is {SampledChance(decline)}{without}.");
        if (Found("expectedMinimum") is { } least)
            sentences.Add($"At its lowest {window}, {subject} is {Number(least.Value, 4, least.Error)}{(least.IsSampled ? " on average" : "")}{without}.");
        if (Found("occupancy") is { } occupied)
            sentences.Add($"{Occupancy(Number(occupied.Value, 4, occupied.Error), "the groups", question.Below, until, occupied.IsSampled, model)}{without}.");
        return sentences.Count > 0 ? string.Join(' ', sentences) : null;
    }

    /// <summary>Whether paths hold the doubt about a model's numbers; null where it has none that they could draw.</summary>
    internal static string? DoubtOfPaths(SimulationResult result, Model model) => result.Drawn switch
    {
        { Count: > 6 } drawn => $"This is a forecast: it counts the doubt about {drawn.Count} of the model's inputs, drawn afresh for each path.",
        { Count: > 0 } drawn => $"This is a forecast: it counts the doubt about {Series(drawn)}, drawn afresh for each path.",
        _ => model.HasDraws ? "This holds the best estimates, and leaves out the doubt about them." : null,
    };

    /// <summary>The times at which a path is watched.</summary>
    internal static string Window(double after, double until, Model model) =>
        after > 0 ? $"from {Number(after, 10)} to {Duration(until, 0, 10, model)} after the start" : $"within {Duration(until, 0, 10, model)}";

    /// <summary>The end of a clause on paths that are watched only from some time; otherwise empty.</summary>
    internal static string Since(double after) => after > 0 ? $" since the time {Number(after, 10)}" : "";

    /// <summary>The end of a sentence on a risk that lacks demographic chance; otherwise empty.</summary>
    internal static string WithoutIndividuals(IEnumerable<Warning> warnings) =>
        warnings.Any(warning => warning.Code == "no-individuals") ? ", leaving out the chance of single births and deaths" : "";
}
