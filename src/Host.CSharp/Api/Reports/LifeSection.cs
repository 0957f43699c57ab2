namespace PopFun.Reports;

/// <summary>The life of one individual, the mean structure of a random environment, and the short run.</summary>
internal static class LifeSection
{
    public static void Write(Html page, ReportData found)
    {
        var model = found.Model;
        var hasStages = model.Stages.Count > 1;
        // With a trait, all sizes breed a little, and the extremes of the short run are those at the bounds of its range.
        var isOfStages = hasStages && !model.Inner.HasTrait;
        string[] keys =
        [
            "lifeExpectancy", "lifespanSd", "parentAge", "birthElasticity", "survivalElasticity",
            .. isOfStages ? ["chanceOfMaturity", "ageAtMaturity"] : Array.Empty<string>(),
            .. hasStages && model.IsRandom ? ["meanStructure"] : !isOfStages ? [] : new[] { "reactivity", "attenuation", "inertiaHigh", "inertiaLow" },
        ];
        if (model.Time == TimeKind.Pulsed || found.Ask("The life history", 2e-3, run => model.Ask(Question.Of(keys) with { IsOverview = true, At = found.Analysis.Answers?.FrozenAt }, run)) is not { } answers)
            return;
        var whileRare = found.Analysis.Outlook is null ? "" : ", while the population is rare";
        if (answers["meanStructure"] is IReadOnlyList<object?> shares)
        {
            page.Add("h2", "Structure");
            page.AddFigure(
                StructureChart.OfSeasons("Stage", [new("", model.Stages, [.. shares.Cast<double>()], [])]),
                $"The mean shares of the stages{whileRare}. In a random environment the structure never settles, but keeps moving about these.");
        }
        var (life, shortRun) = (Wording.Life(answers, model), Wording.ShortRun(answers));
        if (life is null && shortRun is null)
            return;
        page.Add("h2", (life is null ? "The short run" : shortRun is null ? "Life history" : "Life history and the short run") + whileRare);
        page.Add("p", life);
        page.Add("p", Wording.WithFlags(answers.Warnings.FirstOrDefault(warning => warning.Code == "newborns-out-of-season")?.Message), "caution");
        page.Add("p", shortRun);
        var entries = answers.Entries("meanStructure").Select(entry => entry.Estimate).ToList();
        ResultSections.Numbers(page, Wording.Quantities(answers).Where(each => !entries.Contains(each.Estimate)));
    }
}
