namespace PopFun;

public static partial class Wording
{
    /// <summary>The best plan in a sentence, with what it achieves against doing nothing, and what more of each binding constraint buys.</summary>
    public static string Summary(OptimizationResult result)
    {
        var plan = result.Parameters.Count <= MostNamed
            ? $"is {string.Join(", ", result.Parameters.Select(each => $"{each.Name} = {Chosen(each.Value)}"))}"
            : "is in the table below";
        var opening = result.IsGlobal ? "The best plan" : result.Value.Converged ? "The best plan found" : "The best plan so far";
        // The two values share their doubt, so their own errors would hide a sure gain.
        var paired = result.Gain is { } gain ? $" On the same draws the {(gain.Value < 0 ? "loss" : "gain")} is {Judged(gain with { Value = Math.Abs(gain.Value) })}." : "";
        var mean = result.Draws is { } draws ? FormattableString.Invariant($" Each key is its mean over {draws:n0} draws.{paired}") : "";
        var against = result.Baseline is { } baseline ? $", against {Judged(baseline)} {(result.Model.PlanName is null ? "in the model " : "")}{Baseline(result.Model)}" : "";
        var prices = result.Constraints.Where(each => each.Binds).Take(MostNamed).Select(each => $" The constraint {each.Text} binds" + each.ShadowPrice switch
        {
            null or 0 => ".",
            { } price => $": {result.Label} {(price < 0 ? "falls" : "rises")} by {Price(result, each, Math.Abs(price))}.",
        });
        var free = result.Value.Converged && result.Constraints.Count > 0 && result.Constraints.All(each => each is { Binds: false, ShadowPrice: not null }) ? " No constraint binds." : "";
        // A constraint on a mean may well fail in half of the draws.
        var missed = result.Constraints.Where(each => each.ShareOfDraws < 0.95).Take(MostNamed)
            .Select(each => $" Only the mean is held to {each.Text}: it is met in {Chance(each.ShareOfDraws!.Value, result.Draws!.Value)} of the draws.");
        return $"{opening} {plan}. With it {result.Label} is {Judged(result.Value)}{against}.{mean}{string.Concat(missed)}{string.Concat(prices)}{free}";
    }

    /// <summary>The aim with the plan, the aim without it, and their difference.</summary>
    public static IEnumerable<NamedEstimate> PlanValues(OptimizationResult result)
    {
        var gain = result.Gain is { Value: < 0 } lost
            ? (result.Constraints.Count > 0 ? "given up for the constraints" : "loss within these choices", lost with { Value = -lost.Value })
            : ("gain", result.Gain);
        (string Name, Estimate? Estimate)[] values = [($"{result.Label} with the plan", result.Value), (Baseline(result.Model), result.Baseline), gain];
        return values.Where(each => each.Estimate is not null).Select(each => new NamedEstimate(each.Name, each.Estimate!));
    }

    /// <summary>The heading of what a report says of the model itself, after its plans.</summary>
    internal static string WithoutPlans(Model model) => $"The model {Baseline(model)}{(model.PlanName is null ? ", with no plan" : "")}";

    /// <summary>The plan with the values that do nearly as well, the constraints, and any frontier: each a title and rows, of which the first is the headings.</summary>
    public static IEnumerable<(string? Title, string[][] Rows)> PlanTables(OptimizationResult result)
    {
        yield return (null, [
            ["", "best", $"within {Number(result.Margin, 2)} of the best value"],
            .. result.Parameters.Select(each => (string[])[each.Name, Chosen(each.Value), each.NearBest switch
            {
                null => "not known",
                var near when near.Low == near.High => "only this",
                var near => $"{Number(near.Low, 3)} to {Number(near.High, 3)}",
            }]),
        ]);
        string[] OfDraws(string cell) => result.Draws is null ? [] : [cell];
        if (result.Constraints.Count > 0)
        {
            yield return (null, [
                ["constraint", "left side", "binds", "shadow price", .. OfDraws("draws that meet it")],
                .. result.Constraints.Select(each => (string[])[
                    each.Text, Judged(each.Value), each.Binds ? "yes" : each.ShadowPrice is null && !result.Converged ? "not known" : "no",
                    each.ShadowPrice is { } price ? Number(price, result.Value.IsSampled ? 2 : 4) : result.Converged ? "none" : "not known",
                    .. OfDraws(Percent(each.ShareOfDraws ?? 0)),
                ]),
            ]);
        }
    }

    /// <summary>The best value at each limit of the budget, as a title and rows; null without a frontier.</summary>
    public static (string Title, string[][] Rows)? FrontierTable(OptimizationResult result) => result.Budget is not { } budget ? null : (
        $"The best that was found at other limits of {budget.Text}:",
        [
            ["limit", result.Label, .. result.Parameters.Take(2 * MostNamed).Select(each => each.Name)],
            .. result.Frontier.Select(point => (string[])[
                Chosen(point.Limit), Number(point.Value, 4, result.Value.Error), .. point.Parameters.Take(2 * MostNamed).Select(part => Number(part.Value, 3)),
            ]),
        ]);

    /// <summary>Whether the best plan is proved so, and what its value takes for granted.</summary>
    public static string Assurance(OptimizationResult result)
    {
        var search = result.Starts > 0 ? FormattableString.Invariant($"It is the best of {result.Starts:n0} local searches from starts all over the ranges, and") : "It is";
        var fresh = result.Value.IsSampled ? " All plans met the same random numbers, and the winner was then judged on fresh ones." : "";
        return $"{result.Proof ?? $"{search} not proved to be the best of all."}{fresh}";
    }

    private static string Baseline(Model model) => model.PlanName is { } name ? $"under the plan '{name}'" : "as written";

    private static string Chosen(double value) => Number(value, double.IsInteger(value) ? 10 : 4);

    private static string Judged(Estimate estimate) => estimate.IsSampled ? WithError(estimate) : Number(estimate.Value, 4, Math.Min(estimate.Error, Math.Abs(estimate.Value) / 10));

    /// <summary>A derivative is quoted for a step that is small beside its limit, as one more would not be for a share.</summary>
    private static string Price(OptimizationResult result, PlanConstraint constraint, double price)
    {
        var step = result.Starts > 0 && Math.Abs(constraint.Limit) is > 0 and < 3 and var limit ? Math.Pow(10, Math.Floor(Math.Log10(limit / 3))) : 1;
        return $"{(result.Starts > 0 ? "about " : "")}{Number(price * step, result.Value.IsSampled ? 2 : 3)} for {(step == 1 ? "one" : Number(step, 1))} more on its right side";
    }
}
