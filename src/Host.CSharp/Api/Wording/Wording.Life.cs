namespace PopFun;

public static partial class Wording
{
    /// <summary>The difference, and its largest cause.</summary>
    public static string Summary(ComparisonResult result)
    {
        if (result.First.IsUnknown)
            return "The run was stopped before there was a value for both models.";
        var (name, difference) = (Sentence(result.Key.Label), result.Difference);
        var change = Math.Abs(difference.Value) <= difference.Error
            ? $"{name} is {Short(result.First)} in both, to within the error."
            : $"{name} goes from {Short(result.First)} to {Short(result.Second)}, a difference of {Signed(difference)}.";
        change = WithoutActions(result.Warnings, IsOfRare(result.Warnings) && result.Key.Name is "growthRate" or "lambda" or "r0" ? $"While the population is rare, {Continued(change)}" : change);
        return result.Ranking is [var largest, ..] && Math.Abs(largest.Estimate.Value) > largest.Estimate.Error
            ? $"{change} The largest cause is {largest.Name}: {Signed(largest.Estimate)}."
            : change;
    }

    /// <summary>With its sign, to four digits or as many as its error supports.</summary>
    public static string Signed(Estimate estimate) => Short(estimate) is var text && estimate.Value > 0 && text != "0" ? $"+{text}" : text;

    /// <summary>What the transient indices among some answers mean. Null if there are none.</summary>
    public static string? ShortRun(Answers answers)
    {
        static string Times(Estimate estimate) => Number(estimate.Value, 3, estimate.Error);
        // The members of a stage may differ in a trait, or in the steps that they have spent, and an extreme is then that of only some.
        string Start(Estimate extreme, string rank) =>
            answers.InertiaByStage.MinBy(each => Math.Abs(each.Estimate.Value - extreme.Value)) is { } stage
            && Math.Abs(stage.Estimate.Value - extreme.Value) <= extreme.Error + stage.Estimate.Error
                ? $"if all begin as {stage.Name}"
                : $"if all begin at the {rank} trait or age within a stage";
        var extremes = new[]
        {
            answers.Number("inertiaHigh") is { } high ? $"{Times(high)} times as large {Start(high, "best")}" : null,
            answers.Number("inertiaLow") is { } low ? $"{Times(low)} times as large {Start(low, "worst")}" : null,
            answers.Number("inertia") is { } own ? $"{Times(own)} times as large from the initial population" : null,
        }.OfType<string>().ToArray();
        var step = (answers.Number("attenuation"), answers.Number("reactivity")) switch
        {
            ({ } least, { } most) => $"between {Times(least)} and {Times(most)}",
            ({ } least, null) => $"at least {Times(least)}",
            (null, { } most) => $"at most {Times(most)}",
            _ => null,
        };
        return Joined(
            extremes.Length == 0 ? null : $"Against a stable start of the same number, a population ends up, for good, {string.Join("; ", extremes)}.",
            step is null ? null : $"Whatever its stages, it grows in the first step by {step} times the long-run factor, lambda.");
    }

    /// <summary>The elasticities to the means and to the spreads of all rates, summed. Null unless the environment is random.</summary>
    public static string? MeanAndSpread(SensitivityResult result)
    {
        static string? Sum(DerivativeTable? table) => table?.Cells.SelectMany(row => row).OfType<Derivative>().ToList() is [_, ..] cells
            ? Number(cells.Sum(cell => cell.Elasticity), 3, cells.Sum(ElasticityError))
            : null;
        return (Sum(result.ToMean), Sum(result.ToSpread)) is ({ } mean, { } spread)
            ? $"Summed over all rates, the elasticity of {result.Key.Label} is {mean} to their means, and {spread} to their spread among the environments."
            : null;
    }

    /// <summary>A list of numbers, or a list of rows of them, on one line as MATLAB and COMPADRE write it: <c>[0 2; 0.5 0]</c>.</summary>
    public static string Bracketed(IReadOnlyList<object?> list, Func<double, string> number)
    {
        string Inside(object? item) => item switch
        {
            double value => number(value),
            IReadOnlyList<object?> items => string.Join(items is [double, ..] ? " " : "; ", items.Select(Inside)),
            _ => "",
        };
        return $"[{Inside(list)}]";
    }

    /// <summary>What the keys of a newborn's life among some answers mean. Null if there are none.</summary>
    internal static string? Life(Answers answers, Model model) => Joined(
        answers.Number("lifeExpectancy") is { } life
            ? $"A newborn, or a new case, lasts {Duration(life.Value, life.Error, 3, model)} on average{(model.Time == TimeKind.Discrete ? ", the first included" : "")}."
            : null,
        (answers.Number("chanceOfMaturity"), answers.Number("ageAtMaturity")) is ({ } chance, { Value: > 0 } age)
            ? $"{Sentence(Percent(chance.Value, chance.Error))} reach a stage that has births, after {Duration(age.Value, age.Error, 3, model)} on average."
            : null);

    private static string? Joined(string? first, string? second) => first is null || second is null ? first ?? second : $"{first} {second}";
}
