namespace PopFun.Reports;

/// <summary>A model's plans side by side: their keys, paired differences, paths and risks.</summary>
internal static class PlanSection
{
    private const int RiskDraws = 200, Paths = 400, UsualYears = 50;
    private const double Seconds = 60;

    /// <returns>The warnings of the comparison.</returns>
    public static IReadOnlyList<Warning> Write(Html page, Model model, ReportRequest request, Inquiry inquiry, bool hasLongRun)
    {
        if (model.Plans.Count == 0)
            return request.Least ? throw new PopFunException("`Least`", "It says which of the model's `plans` is best, and there are none to compare.", "Leave it out.") : [];
        var question = request.Question;
        var named = question.Keys().Where(key => key.IsNumber).Select(key => key.Name).ToArray();
        var cost = named.Append("cost").FirstOrDefault(model.Parameters.ContainsKey);
        string[] keys = [.. named.Where(name => name != cost).Concat(UsualKeys(model, question, hasLongRun)).Distinct()];
        var doubts = request.Doubts ?? model.Doubts;
        var draws = doubts is { Draws: null, Table: null } && (question.Below is not null || keys.Contains("expectedMinimum")) ? doubts with { Draws = RiskDraws } : doubts;
        var asked = question.About([.. keys, .. cost is null ? Array.Empty<string>() : [cost]]);
        if (keys.Contains("expectedMinimum"))
            asked = asked with { Until = question.Until ?? UsualYears };
        var result = inquiry.Ask("The plans", null, run => model.ComparePlans(asked, request.Least || Wording.IsHarm(asked.For(model).Keys()[0], model), draws, run), Seconds);
        if (result is not null)
            WriteComparison(page, model, result, cost);
        if (result is not null && keys.Contains("expectedMinimum"))
            page.Add("p", $"The expected minimum is the mean of each path's lowest size up to the time {Wording.Number(asked.Until!.Value, 7)}.", "aside");
        WritePaths(page, model, question, inquiry, [.. (result?.Ranking.Select(plan => plan.Name) ?? model.Plans).Take(Palette.Count).OrderBy(model.Plans.ToList().IndexOf)]);
        page.Add("h2", Wording.WithoutPlans(model));
        return [.. result?.Warnings.Where(warning => warning.Code != "option-unused") ?? []];
    }

    /// <summary>A key of paths comes first where the long run would miss how the plans differ.</summary>
    private static string[] UsualKeys(Model model, Question question, bool hasLongRun)
    {
        string[] ofLongRun = hasLongRun ? ["growthRate", "r0"] : [];
        string[] ofPaths = (question, model.Infected.Count) switch
        {
            ({ Below: not null }, _) => ["risk"],
            _ when hasLongRun && !model.PlansDifferInPassingActions => [],
            (_, 0) => ["expectedMinimum"],
            ({ Until: null }, _) => ["peak"],
            _ => ["infections", "peak"],
        };
        return [.. ofPaths, .. ofLongRun];
    }

    private static void WriteComparison(Html page, Model model, PlansResult result, string? cost)
    {
        page.Add("p", Wording.WithFlags(Wording.Summary(result, model)), "verdict");
        foreach (var (title, rows) in Wording.PlanTables(result, model))
            page.AddTable(title, rows[0], rows.Skip(1));
        if (result.Plans.Count > 1)
            page.AddFigure(PlanCharts.Differences(result), result.IsInDoubt ? "The mean difference and its 95% range, with all plans on the same draws." : "The difference at the model's own values.");
        if (cost is not null && PlanCharts.AgainstCost(result, cost) is { } chart)
            page.AddFigure(chart, "Each plan's mean. The steps are the best that each budget buys.");
    }

    private static void WritePaths(Html page, Model model, Question question, Inquiry inquiry, string[] plans)
    {
        var paths = new SimulationRequest
        {
            Until = question.Until ?? (question.Below is null && model.Infected.Count == 0 ? UsualYears : new SimulationRequest().Until),
            Paths = question.Paths ?? Paths,
            Count = question.Count is [] ? model.Infected : question.Count,
            Below = question.Below,
            After = question.After ?? 0,
            Individuals = question.Individuals,
        };
        var found = inquiry.Ask("The paths of the plans", null, run => plans.Select(plan => (Plan: plan, Result: model.WithPlan(plan).Simulate(paths, run))).ToArray(), Seconds / 2);
        if (found is null)
            return;
        var stride = 1 + found[0].Result.Series.Count / 500;
        Chart Figure(string subject, Func<SimulationResult, Snapshot, (double, double, double, double)> point) => PlanCharts.OverTime(
            model, subject, found.Select(each => (each.Plan, each.Result.Series.Where((_, time) => time % stride == 0).Select(now => point(each.Result, now)).ToArray())));
        var which = plans.Length < model.Plans.Count ? $"each of the {plans.Length} best plans" : "each plan";
        var doubt = model.HasDraws ? " Each path follows its own draw of the rates." : "";
        page.AddFigure(
            Figure(model.Infected.Count > 0 ? "Individuals" : "Population size", (_, now) => now.Quantiles is [var low, .., var high]
                ? (now.Time, now.Quantiles[now.Quantiles.Count / 2].Size, low.Size, high.Size)
                : (now.Time, now.Mean, now.Mean, now.Mean)),
            $"{Wording.Sentence(Wording.Counted(model, paths))} under {which}. Where paths differ, this is their median within the band of most of them.{doubt}");
        if (question.Below is { } size)
        {
            page.AddFigure(
                Figure("Risk", (result, now) => (now.Below ?? 0, result.ShareError(now.Below) ?? 0) is var (share, error) ? (now.Time, share, Math.Max(0, share - error), Math.Min(1, share + error)) : default),
                $"The chance of having been under {Wording.Number(size, 7)} by each time, with the error of sampling paths.{doubt}");
        }
    }
}
