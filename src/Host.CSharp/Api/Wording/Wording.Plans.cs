namespace PopFun;

public static partial class Wording
{
    /// <summary>Which plan is best, whether the data can tell it from the next, and what better data would be worth.</summary>
    public static string Summary(PlansResult result, Model model)
    {
        var (best, label, end) = (result.Ranking[0], result.Key.Label, result.IsLeast ? "lowest" : "highest");
        var range = best.Ranges[result.Key.Name]!;
        string?[] sentences = [
            result.Key.Name is "growthRate" or "lambda" or "r0" && model.PlansDifferInPassingActions
                ? $"The plans differ in actions that {label} leaves out; to count them, name a key of paths first, such as {(model.Infected.Count > 0 ? "infections" : "risk")}."
                : null,
            !result.IsLeast && IsHarm(result.Key, model) ? $"Best here means the highest value of {label}; to seek the lowest, add `Least`." : null,
            $"By {label}, where the {end} is best, the plan '{best.Name}' comes first: {End(range.Mean ?? range.Median, range)}{(result.IsInDoubt ? $" on average (95% range {Span(range)})" : "")}.",
            result is { Lead: { } lead, Ranking: [_, var second, ..] } ? Lead(result, lead, second.Name) : null,
            result is { IsInDoubt: true, Plans.Count: > 1 } ? $"The chance that it is the best of all is {Chance(best.ChanceOfBest, result.Compared)}." : null,
            result is { IsInDoubt: true, Plans.Count: > 1, ValueOfInformation: { } worth } ? Information(worth, label) : null,
            result.IsInDoubt ? null : "This takes the model's numbers as exact: it has no `uncertain` laws, census or observed years.",
            result is { IsInDoubt: true, Compared: < 20 } ? $"This rests on only {result.Compared} of the draws." : null,
            PosteriorCaution(best.Ranges),
        ];
        return string.Join(' ', sentences.OfType<string>());
    }

    /// <summary>The plans side by side, and then their differences from the first: each table's title and rows, the first of which is the headings.</summary>
    public static IEnumerable<(string Title, IReadOnlyList<string[]> Rows)> PlanTables(PlansResult result, Model model)
    {
        var first = result.Plans[0];
        string[] InDoubt(params string[] cells) => result.IsInDoubt ? cells : [];
        foreach (var key in first.Ranges.Keys.Where(key => result.Plans.Any(plan => plan.Ranges[key.Name] is not null)))
        {
            var isJudge = key == result.Key;
            string[] Row(PlanOutcome plan) => plan.Ranges[key.Name] is not { } range ? [plan.Name, "none", .. InDoubt(""), "", .. isJudge ? InDoubt("", "") : []] :
            [
                plan.Name, End(range.Mean ?? range.Median, range), .. InDoubt(Span(range)),
                plan == first || plan.Differences[key.Name] is not { } gap ? "" : Difference(gap),
                .. isJudge ? InDoubt(Chance(plan.ChanceOfBest, result.Compared), plan.Ranges.ChanceOfDecline is { } share ? Chance(share, result.Compared) : "") : [],
            ];
            yield return ($"{Name(key, model)}:",
            [
                ["plan", result.IsInDoubt ? "mean" : "value", .. InDoubt("95% range"), $"less that of '{first.Name}'", .. isJudge ? InDoubt("chance of best", "chance of decline") : []],
                .. result.Plans.Select(Row),
            ]);
        }
    }

    /// <summary>Whether a key is usually wanted low: a risk, or any measure of an infection.</summary>
    internal static bool IsHarm(Key key, Model model) =>
        IsRisk(key) || (model.Infected.Count > 0
            && (key.Stem is "growthRate" or "lambda" or "r0" or "peak" or "infections" or "emergenceProbability" or "outbreakProbability" or "effectiveR" || model.HasFlow(key.Name)));

    private static string Span(KeyRange range) => range.Low == range.High ? "" : $"{End(range.Low, range)} to {End(range.High, range)}";

    private static string Difference(PairedDifference gap)
    {
        static string Told(double value) => $"{(value > 0 ? "+" : "")}{Number(value, 3)}";
        // Differences that cancel leave only rounding.
        var centre = gap.Mean is { } mean && Math.Abs(mean) < 1e-12 * (gap.High - gap.Low) && double.IsFinite(gap.High - gap.Low) ? 0 : gap.Mean ?? gap.Median;
        return Told(centre) + (Told(gap.Low) == Told(gap.High) ? "" : $" ({Told(gap.Low)} to {Told(gap.High)})");
    }

    private static string Lead(PlansResult result, PairedDifference lead, string second)
    {
        var (better, worse) = result.IsLeast ? (lead.ChanceOfLower, lead.ChanceOfHigher) : (lead.ChanceOfHigher, lead.ChanceOfLower);
        return (better, worse) switch
        {
            (0, 0) => $"It ties with '{second}'.",
            _ when !result.IsInDoubt && Math.Abs(lead.Median) <= lead.Error => $"Its difference from '{second}', {Difference(lead)}, is within the error of computing them.",
            _ when !result.IsInDoubt => $"It differs from the next, '{second}', by {Difference(lead)}.",
            (_, > 0.025) => $"But the data cannot tell it from '{second}': their difference is {Difference(lead)}.",
            ( >= 0.975, _) => $"The data tell it from the next, '{second}': their difference is {Difference(lead)}.",
            _ => $"It is hardly ever worse than the next, '{second}', though they tie in {Chance(1 - better - worse, result.Compared)} of the draws.",
        };
    }

    private static string Information(Estimate worth, string label) => worth.Value == 0
        ? "In no draw would better data change the choice."
        : $"Knowing the truth before choosing would improve {label} by {Number(worth.Value, 2)} on average (the value of information).";
}
