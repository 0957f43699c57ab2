namespace PopFun;

public static partial class Wording
{
    /// <summary>The code of the warning whose message opens the sentences of a model that declines.</summary>
    internal const string PassingOutbreak = "passing-outbreak";

    /// <summary>One sentence on the key <c>outbreakProbability</c>; null where it has no answer.</summary>
    public static string? Outbreak(Answers answers, Question question, Model model) =>
        answers.Keys.Any(key => key.Name == "outbreakProbability") && answers.Number("outbreakProbability") is { Error: < 0.5 } chance
            ? $"From this start, the chance of {OutbreakOf(question, model)} is {SampledChance(chance)}."
            : null;

    /// <summary>The warnings that a summary has not already told.</summary>
    public static IReadOnlyList<Warning> Untold(IEnumerable<Warning> warnings) => [.. warnings.Where(warning => warning.Code is not (PassingOutbreak or WithActions))];

    /// <summary>Whether the warnings tell of an infection whose start differs from its long run.</summary>
    private static bool DiffersAtStart(IEnumerable<Warning> warnings) => warnings.Any(warning => warning.Code == "depends-on-start");

    /// <summary>What grows or dies out: in a model of an epidemic, that is not the hosts.</summary>
    private static string Subject(Model model) => model.Infected.Count > 0 ? "infection" : "population";

    /// <summary>What counts as an outbreak in a question.</summary>
    internal static string OutbreakOf(Question question, Model model)
    {
        var (cases, noun) = (question.Cases ?? (int)Core.OutbreakKeys.UsualCases, model.Infected.Count > 0 ? "infection" : "birth");
        var where = question.Count is [] ? model.InfectedPopulations is { Count: > 1 } all ? $" in {Series([.. all.Select(each => each.Label)])} together" : "" : $" in {Series(question.Count)}";
        var when = question.Until is { } until ? $" within {Duration(until, 0, 10, model)}" : "";
        return $"at least {Number(cases, 10)} {noun}{(cases == 1 ? "" : "s")}{where}{when}";
    }

    /// <summary>A chance that no path, or every path, met is given as a bound.</summary>
    internal static string SampledChance(Estimate chance) => chance switch
    {
        { IsSampled: true } when chance.Value < chance.Error => $"under {Number(100 * (chance.Value + chance.Error), 2)}%",
        { IsSampled: true } when 1 - chance.Value < chance.Error => $"over {Percent(chance.Value - chance.Error)}",
        _ => Percent(chance.Value, chance.Error),
    };

    /// <summary>A sentence on the long run, after that on an outbreak which it would hide.</summary>
    private static string AfterOutbreak(IEnumerable<Warning> warnings, string longRun) =>
        warnings.FirstOrDefault(warning => warning.Code == PassingOutbreak) is { } outbreak ? $"{outbreak.Message} {longRun}" : longRun;
}
