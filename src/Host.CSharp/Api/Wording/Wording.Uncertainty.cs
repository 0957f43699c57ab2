using System.Globalization;

namespace PopFun;

public static partial class Wording
{
    private const string RiskFromStart = "This is not the risk from now on: its paths begin at the model's start, and not at the last observation.";

    /// <summary>The verdict with the range that the data leave, after any risk that was asked for. It calls nothing certain.</summary>
    public static string Summary(UncertaintyResult result, Model model)
    {
        if (result.Draws == result.Failed)
            return "No draw was finished, so nothing can be said of the range.";
        var found = (from key in result.Keys let range = result[key.Name] where range is not null select (Key: key, Range: range)).ToArray();
        var sentences = found.Where(each => IsRisk(each.Key)).Select(each => MeanRisk(each.Key, each.Range, each.Key.Name is "risk" or "declineRisk" ? WithoutIndividuals(result.Warnings) : "")).ToList();
        var isCrowded = IsOfRare(result.Warnings);
        var isFate = isCrowded || model.HasQuota;
        if (isFate)
            sentences.AddRange(OfCrowded(result));
        var fromStart = StartTrend(result, model);
        // A fitted epidemic may be long over, so its growth while rare is no verdict on today.
        var isFittedEpidemic = result.Observations is not null && model.Infected.Count > 0 && fromStart is null;
        if (isFittedEpidemic && result["growthRate"] is not null && result["r0"] is { } r0)
            sentences.Add($"R0 is {End(r0.Median, r0)} (95% range {End(r0.Low, r0)} to {End(r0.High, r0)}).");
        if (fromStart is not null && result["growthRate"] is { } later)
            sentences.AddRange([fromStart, Trend(later, result, model, IsConfined(result.Warnings) ? $"{Subject(model)}, if it were in every stage," : "infection, once the uninfected have settled,")]);
        else if (result["growthRate"] is { } rate)
            sentences.Add(WithoutActions(result.Warnings, Trend(rate, result, model, isCrowded ? "population, while rare," : isFittedEpidemic ? "infection, when it first arrives," : Subject(model))));
        else if (found is [var (first, span), ..] && first.Name != "longRunSize" && !found.Any(each => IsRisk(each.Key)))
            sentences.Add($"The data put {first.Label} between {End(span.Low, span)} and {End(span.High, span)} (95% range).");
        else if (found.Length == 0)
            sentences.Add("No draw has any of these keys.");
        if (fromStart is not null && result["growthRate"] is null)
            sentences.Add(fromStart);
        var isFromStart = result.Warnings.Any(warning => warning.Code == "from-start");
        if (!isFate && !isFittedEpidemic && !isFromStart && result.ChanceOfDecline is { } share)
            sentences.Add($"The chance of decline {(IsConfined(result.Warnings) ? "from its start " : fromStart is null && result["declineRisk"] is null ? "" : "in the long run ")}is {Chance(share, result.Draws - result.Failed)}.");
        if (result.Forecast is [.., var last])
            sentences.Add($"At the time {Number(last.Time, 6)}, {last.Column} is expected to lie between {Number(last.Low, 3)} and {Number(last.High, 3)} (95% range).");
        if (result.Observations is { } count)
            sentences.Add($"That is the posterior, given {Whole(count)} observation{(count == 1 ? "" : "s")}, with the laws under `uncertain` as priors.");
        if (isFromStart)
            sentences.Insert(0, RiskFromStart);
        // The extremes of n draws hold a share (n - 1) / (n + 1) of the law. A run that is cut short may have very few.
        if (result.Draws - result.Failed is < 20 and var few)
            sentences.Insert(0, $"This rests on only {few} draw{(few == 1 ? "" : "s")}, so the true range is likely to be wider.");
        if (PosteriorCaution(result) is { } caution)
            sentences.Insert(0, caution);
        if (result.Years is { } years)
            sentences.Add($"That counts the doubt of having observed only {years} years.");
        if (result.YearsLeftOut)
            sentences.Add("That leaves out the fewness of the years, and takes the model's years for all that can happen.");
        if (result.Failed > 0.025 * result.Draws)
            sentences.Add($"It holds for the {Whole(result.Draws - result.Failed)} of {Whole(result.Draws)} draws whose models are valid.");
        if (result.Warnings.Any(warning => warning.Code == "lines-missing"))
            sentences.Insert(0, "The table of observations may lack lines, which would make these ranges wrong: see the note.");
        return AfterOutbreak(result.Warnings, string.Join(' ', sentences));
    }

    /// <summary>A forecast's title and rows, the first of which is the headings; null without one. Of a long one, evenly spaced times that end with the last.</summary>
    public static (string Title, IReadOnlyList<string[]> Rows)? ForecastTable(UncertaintyResult result)
    {
        const int MostLines = 20;
        var lines = result.Forecast.GroupBy(band => band.Time).ToArray();
        if (lines.Length == 0)
            return null;
        var stride = (lines.Length + MostLines - 1) / MostLines;
        return (stride == 1 ? "The observations to come:" : "Some of the observations to come; JSON and CSV give them all:",
        [
            ["", "time", "median", "95% range"],
            .. lines.Where((_, line) => (lines.Length - 1 - line) % stride == 0).SelectMany(line => line).Select(band => (string[])[
                band.Column, Number(band.Time, 6), Number(band.Median, 3), $"{Number(band.Low, 3)} to {Number(band.High, 3)}",
            ]),
        ]);
    }

    /// <summary>Whether a key is the chance of an event, so that its mean over the draws is that chance with the doubt counted.</summary>
    public static bool IsRisk(Key key) => key.Stem is "risk" or "extinctionProbability" or "declineRisk" or "outbreakProbability";

    /// <summary>Where a range comes from, and what it leaves out.</summary>
    public static string Sources(UncertaintyResult result)
    {
        string?[] sources = [
            result.Years is { } years ? $"having observed only {years} years" : null,
            result.Individuals is { } fates ? $"the luck of the {Whole(fates)} fates in the census" : null,
            result.Parameters.Count switch
            {
                0 => null,
                <= 6 => $"the doubt about {Series(result.Parameters)}",
                var count => $"the doubt about {count} parameters",
            },
        ];
        var unseen = result.Individuals is null ? "" : ", and that moves which were never seen do not happen";
        var given = result.EffectiveDraws is { } effective ? $" that the observations leave, in draws that are worth {Whole(effective)} independent ones" : "";
        return $"The ranges come from {Series([.. sources.OfType<string>()])}{given}. They assume that the model has the right form{unseen}.";
    }

    /// <summary>Whose doubt moves the first key most, of those that are not themselves drawn; null with fewer than two parameters.</summary>
    public static string? MostInfluential(UncertaintyResult result)
    {
        if (result.Parameters.Count < 2 || result.Keys.FirstOrDefault(key => result[key.Name] is not null && !result.Parameters.Contains(key.Name)) is not { } key || result[key.Name] is not { } range)
            return null;
        var (name, correlation) = range.Influence.MaxBy(each => Math.Abs(each.Value ?? 0));
        // Smaller correlations arise by chance.
        return Math.Abs(correlation ?? 0) > 3 / Math.Sqrt(range.Draws)
            ? $"Of the parameters, the doubt about {name} matters most to {key.Label}: measuring it better would narrow the range most."
            : $"No parameter's doubt has a clear effect on {key.Label}.";
    }

    /// <summary>A number of a range, to the digits that its width makes worth reading.</summary>
    public static string End(double? value, KeyRange range) => value switch
    {
        null => "",
        double.PositiveInfinity => "infinity",
        double.NegativeInfinity => "-infinity",
        { } number when Math.Abs(number) > 10 * (range.High - range.Low) => Number(number, 7, (range.High - range.Low) / 30),
        { } number => Number(number, 3),
    };

    /// <summary>A key as a row of a table names it, in the words of ecologists where the model is theirs.</summary>
    public static string Name(Key key, Model model) => key.Name switch
    {
        "growthRate" => IsStochastic(model) ? $"stochastic growth rate r = log λs, per {Unit(model)}" : $"growth rate r, per {Unit(model)}",
        "lambda" => IsStochastic(model) ? "stochastic lambda, λs = exp(r)" : "lambda = exp(r)",
        _ => key.Label.StartsWith("the ", StringComparison.Ordinal) ? key.Label[4..] : key.Label,
    };

    /// <summary>What a result that takes a model's numbers as exact leaves out; null where the model shows no doubt.</summary>
    public static string? Unspoken(Model model) => model.Doubts switch
    {
        null => null,
        _ when model.HasPosterior => "The observations are not used here. `popfun calibrate` fits the parameters to them, and `popfun uncertainty` gives the range that they leave.",
        { Years: true } => "This takes the rates as exact, and these years for all that can happen. `popfun uncertainty` gives the range that the data leave.",
        _ => "This takes the rates as exact. `popfun uncertainty` gives the range that the data leave.",
    };

    /// <summary>A share of some draws or paths as a whole percentage, which is never 0% or 100%.</summary>
    internal static string Chance(double share, double trials)
    {
        var least = trials >= 3000 ? 0.001 : trials >= 300 ? 0.01 : 0.05;
        // Rule of three: what befell none of a few trials may still be common.
        if (trials < 60 && share is 0 or 1)
            least = Math.Min(0.95, Math.Ceiling(300 / trials) / 100);
        return share < least ? $"under {Percent(least)}"
            : share > 1 - least ? $"over {Percent(1 - least)}"
            : $"{(100 * share).ToString(share is < 0.01 or > 0.99 ? "f1" : "f0", CultureInfo.InvariantCulture)}%";
    }

    internal static string Whole(double count) => count.ToString("N0", CultureInfo.InvariantCulture);

    /// <summary>Such as "a, b and c".</summary>
    internal static string Series(IReadOnlyList<string> items) =>
        items.Count < 2 ? string.Concat(items) : $"{string.Join(", ", items.SkipLast(1))} and {items[^1]}";

    internal static bool IsStochastic(Model model) => model.IsRandom && model.Time == TimeKind.Discrete;

    /// <summary>What must be said before the ranges of a posterior are read.</summary>
    private static string? PosteriorCaution(UncertaintyResult result) => result switch
    {
        { Observations: null } => null,
        _ when result.Warnings.Any(warning => warning.Code == "poor-fit") => "The model fits the observations poorly, so these ranges are too narrow.",
        _ when result.EffectiveDraws < 0.25 * (result.Draws - result.Failed) => "The sampler has not converged, so these ranges are rough.",
        _ => null,
    };

    private static string MeanRisk(Key key, KeyRange range, string proviso)
    {
        string Share(double? value) => Chance(value ?? 0, Math.Max(range.Draws, 300));
        var best = range.Estimate is { } estimate ? $" With the model's own values it is {Share(estimate.Value)}." : "";
        var span = Share(range.Low) == Share(range.High) ? "" : $" The data allow anything from {Share(range.Low)} to {Share(range.High)} (95% range).";
        return $"With the doubt counted, {key.Label} is {Share(range.Mean)} (its mean over the draws){proviso}.{best}{span}";
    }

    private static string Trend(KeyRange rate, UncertaintyResult result, Model model, string subject)
    {
        var best = result.Observations is null && rate.Estimate is { } estimate && estimate.Value >= rate.Low && estimate.Value <= rate.High ? estimate.Value : rate.Median;
        var pace = Math.Abs(best) < 1e-9 ? "just breaks even"
            : $"{(best < 0 ? "declines" : "grows")}{(best is > -2.3 and < 0.69 ? $" by {Number(100 * Math.Abs(Math.Exp(best) - 1), 2)}% per {Unit(model)}" : " fast")}";
        var (low, high) = (Change(rate.Low), Change(rate.High));
        var range = $"{(low == high ? $"only {low}" : $"anything from {low} to {high}")} per {Unit(model)} (95% range)";
        return rate is { Low: <= 0, High: >= 0 }
            ? $"The best estimate is that the {subject} {pace}, but the data cannot tell growth from decline: they allow {range}."
            : $"The {subject} very likely {(rate.High < 0 ? "declines" : "grows")}. The best estimate is that it {pace}, and the data allow {range}.";
    }

    /// <summary>What a rate does in one unit of time.</summary>
    private static string Change(double rate) => rate switch
    {
        < -5 => "a fall of over 99%",
        < 0 => $"a fall of {Number(100 * (1 - Math.Exp(rate)), 2)}%",
        < 0.69 => $"a rise of {Number(100 * (Math.Exp(rate) - 1), 2)}%",
        < 6.9 => $"a {Number(Math.Exp(rate), 2)}-fold rise",
        _ => "a rise of over 1,000-fold",
    };
}
