using System.Globalization;

namespace PopFun.Reports;

/// <summary>A section for each question that the model could answer.</summary>
internal static class ResultSections
{
    private const int MostRanked = 8;

    public static void Write(Html page, ReportData found)
    {
        if (found.Sensitivity is { } sensitivity)
            Sensitivity(page, sensitivity);
        Growth(page, found);
        KernelSection.Write(page, found);
        Structure(page, found.Analysis, found.Model);
        LifeSection.Write(page, found);
        if (found.Extinction is not null || found.Moments is not null)
            Extinction(page, found);
        ArrivalSection.Write(page, found);
    }

    public static void Numbers(Html page, IEnumerable<NamedEstimate> quantities) => page.AddTable(
        null, ["Quantity", "Value", "Error", "Method"],
        quantities.Select(each => new[]
        {
            each.Name, Wording.Number(each.Estimate.Value, 10, each.Estimate.Error), $"± {Wording.Number(each.Estimate.Error, 1)}",
            each.Estimate.Method + (each.Estimate.Converged ? "" : ", not converged"),
        }));

    public static void Paths(Html page, SimulationResult paths, Model model)
    {
        var what = model.Time == TimeKind.Pulsed && paths.Drawn.Count == 0 ? "The law of the population's size, beside the path of the deterministic model"
            : model.Infected.Count > 0 ? $"The full epidemic, as the number infected unless others are counted{(paths.Paths > 1 ? $", on {Wording.Whole(paths.Paths)} random paths" : "")}"
            : paths.Paths > 1 ? $"{Wording.Whole(paths.Paths)} random paths, against their mean"
            : "The expected size of the population";
        if (paths.Series.Count > 1)
            page.AddFigure(PathChart.Of(paths, model), $"{what}, from the initial population. {Wording.DoubtOfPaths(paths, model)}".TrimEnd());
    }

    private static void Growth(Html page, ReportData found)
    {
        var (model, quantities) = (found.Model, Wording.Quantities(found.Analysis, found.Model));
        page.Add("h2", "Growth");
        Numbers(page, quantities);
        page.Add("p", $"{Wording.Caveat(quantities.Any(each => each.Estimate.IsSampled))} Long values are rounded.", "aside");
        if (found.Paths is { } paths)
            Paths(page, paths, model);
        if (found is { Divisors: { } rates, Analysis.R0: { } r0 })
            page.AddFigure(Curves.Divisors(rates, r0, model), $"The growth rate {(found.Analysis.Outlook is null ? "" : "of a rare population ")}if all births were divided by one number. R0 is the divisor at which it is zero.");
    }

    private static void Structure(Html page, AnalysisResult analysis, Model model)
    {
        if (model.HasAges && analysis.Profile is [_, ..] ages)
        {
            var when = ages.Count > 1 ? $", at {ages.Count} times of the period" : "";
            page.Add("h2", "Structure");
            page.AddFigure(StructureChart.OfAges("Share of the population", analysis.Ages, ages, phase => phase.Structure), $"The stable structure by age{when}.");
            page.AddFigure(
                StructureChart.OfAges("Reproductive value", analysis.Ages, ages, phase => phase.ReproductiveValue),
                $"What one individual of each age adds to the population in the long run{when}.");
            return;
        }
        var phases = analysis.Profile?.Select(phase => new SeasonStructure(Wording.Number(phase.Time, 3), model.Stages, phase.Structure, phase.ReproductiveValue)).ToArray();
        var (across, seasons) = phases is { Length: > 1 } ? ($"{Curves.TimeTitle(model)} within the period", phases) : ("Season", analysis.Structure);
        if (seasons is null || seasons.All(season => season.Stages.Count <= 1))
            return;
        page.Add("h2", "Structure");
        page.AddFigure(StructureChart.OfSeasons(across, seasons), $"The shares of the stages that {(analysis.Outlook is null ? "the" : "a rare")} population settles at{(seasons.Count > 1 ? ", through the seasons" : "")}.");
    }

    private static void Sensitivity(Html page, SensitivityResult result)
    {
        page.Add("h2", "What matters most");
        page.Add("p", Wording.Summary(result));
        page.Add("p", Wording.Groups(result));
        Ranked(page, "Parameter", result.Parameters.Except(result.Elements));
        Ranked(page, "Element", result.Elements);
        Ranked(page, "Group", result.Groups);
        Ranked(page, "Link", result.Links);
        Ranked(page, "Flow", result.Flows);
        Ranked(page, "Rate", result.Ranking);
        var tables = result.Overall.Count > 0
            ? Parts(result.Overall).Select(table => (Table: table, Scope: result.Environments.Count > 1 ? ", summed over the environments" : ""))
            : result.Environments.Take(4).SelectMany(each => Parts(each.Tables).Select(table => (Table: table, Scope: $" in {each.Environment}")));
        foreach (var (table, scope) in tables.Where(each => each.Table.RowNames.Count * each.Table.ColumnNames.Count > 1))
        {
            var blocks = table.RowNames.Count > HeatMap.MostCells ? " Stages are shown in blocks, each by its largest cell." : "";
            page.AddFigure(
                HeatMap.Of("Elasticity of r", new("Stage next", table.RowNames), new("Stage now", table.ColumnNames), (row, column) => table.Cells[row][column]?.Elasticity ?? double.NaN),
                $"Elasticities of the growth rate to {(table.Part == "matrix" ? "each cell of the matrix" : table.Part)}{scope}: 1% more of a cell adds a hundredth of its elasticity to r.{blocks}");
        }
        foreach (var table in result.Age)
        {
            page.AddFigure(
                HeatMap.Of("Elasticity density", new("Time in the period", Brief(table.RowNames)), new("Age", Brief(table.ColumnNames)), (row, column) => table.Cells[row][column]?.Elasticity ?? double.NaN),
                $"The elasticity of the growth rate to {table.Part}, as a density over time and age.");
        }
    }

    private static string[] Brief(IEnumerable<string> numbers) =>
        [.. numbers.Select(text => double.TryParse(text, CultureInfo.InvariantCulture, out var value) ? Wording.Number(value, 3) : text)];

    /// <summary>In discrete time one map of the whole matrix says it all. Births and losses pull in opposite ways, and have one each.</summary>
    private static IEnumerable<DerivativeTable> Parts(IReadOnlyList<DerivativeTable> tables) =>
        tables.Any(table => table.Part == "losses") ? tables.Where(table => table.Part != "matrix") : tables.Where(table => table.Part == "matrix");

    private static void Ranked(Html page, string heading, IEnumerable<Influence> influences) => page.AddTable(
        null, [heading, "Elasticity", "Sensitivity", "Error"],
        from influence in influences.OrderByDescending(each => Math.Abs(each.Derivative?.Elasticity ?? 0)).Take(MostRanked)
        let derivative = influence.Derivative
        select derivative is null
            ? new[] { influence.Name, "does not exist", "", "" }
            : [influence.Name, Wording.Elasticity(derivative), Wording.Number(derivative.Sensitivity, 4, derivative.Error), $"± {Wording.Number(derivative.Error, 1)}"],
        "numbers");

    private static void Extinction(Html page, ReportData found)
    {
        var model = found.Model;
        page.Add("h2", "Extinction");
        page.Add("p", found.IsInDoubt ? "This section takes the best estimates as exact. Other rates that the data allow may give another answer." : null, "aside");
        if (found.Extinction is { } result)
        {
            page.Add("p", Wording.Explain(result.Regime));
            // The growth rates have been given above, and the survival curve follows as a figure.
            Numbers(page, Wording.Quantities(result with { Survival = [] }, model)
                .Where(each => !ReferenceEquals(each.Estimate, result.GrowthRate) && !ReferenceEquals(each.Estimate, result.MeanGrowthRate)));
            if (result.Survival.Count > 1)
                page.AddFigure(Curves.Survival(result.Survival, model), "The chance that the initial population still has anyone alive, with births and deaths left to chance.");
            if (result.QuasiStationary is { } law)
                page.AddFigure(Curves.QuasiStationary(law, found.Analysis.Equilibrium), "The quasi-stationary law: the size of a population that has lasted a long time.");
        }
        if (found.Moments is { } moments)
        {
            page.AddFigure(
                Curves.Moments(moments, model),
                "The moment function: the growth rate of the mean of size to the power θ. Its slope at 0 is r, and its value at 1 is the growth rate of the mean. "
                + "Where r is negative, the chance of being alive decays at least as fast as its minimum between 0 and 1.");
        }
    }
}
