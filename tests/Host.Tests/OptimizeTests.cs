namespace PopFun.Tests;

public sealed class OptimizeTests
{
    private const string Malaria = """
        parameters: {nets: 0, drugs: 0, cost: nets + 2 * drugs}
        environments:
          always: {births: 3 / (1 + nets) / (1 + drugs), survival: 0.5}
        """;

    private static readonly OptimizationRequest Budget = new()
    {
        Minimize = "r0",
        Over = [Decision.Between("nets", 0, 20), Decision.Among("drugs", 0, 1, 2)],
        SubjectTo = ["cost <= 6"],
    };

    [Fact]
    public void TheResultHoldsTheModelUnderItsPlan()
    {
        var best = Model.Parse(Malaria).Optimize(Budget);
        Assert.Equal(4, best["nets"], 1e-6);
        Assert.Equal(0.6, best.Model.ReproductionNumber().Value, 1e-8);
        Assert.Equal("Maximize", Assert.Throws<PopFunException>(() => Model.Parse(Malaria).Optimize(Budget with { Maximize = "r0" })).Problems[0].Place.Trim('`'));
    }

    [Fact]
    public void TheBaselineOfANamedPlanIsCalledByItsName() => Assert.Contains(
        "against 3 under the plan 'some'", Wording.Summary(Model.Parse(Malaria + "\nplans: {some: {nets: 1}}").WithPlan("some").Optimize(Budget)));

    [Fact]
    public void TheModelUnderThePlanIsNotFittedToCountsMadeWithoutIt()
    {
        const string Seen = """

            stages: [n]
            uncertain: {rate: {law: uniform, min: 1, max: 5}}
            observations: {origin: 0, times: [1, 2], columns: {seen: {law: poisson, mean: n, values: [3, 12]}}}
            """;
        var model = Model.Parse(Malaria.Replace("{nets", "{rate: 3, nets").Replace("births: 3", "births: rate") + Seen);
        var saved = model.Optimize(Budget).Model.ToYaml();
        Assert.DoesNotContain("observations", saved);
        Assert.DoesNotContain("uncertain", saved);
    }

    [Fact]
    public void AReportDrawsTheBestValueAgainstTheBudget() =>
        Assert.Contains("The best value of R0 against the budget", Report.HtmlFor(Model.Parse(Malaria), new() { Optimization = Budget }));

    [Fact]
    public void AReportJudgesPlansThatDifferInAReleaseByTheirPaths() => Assert.Contains("&#39;release&#39; comes first", Report.Html(Model.Parse("""
        parameters: {n: 0}
        environments: {always: {births: 0.2, survival: 0.75}}
        initial: {population: [100]}
        actions: [{at: 10, to: 1, number: n}]
        plans: {nothing: {}, release: {n: 200}}
        """)));

    [Fact]
    public void AReportGivesTheCostOfPlansWithNothingInDoubt() => Assert.Contains(
        "the best that each budget buys",
        Report.HtmlFor(Model.Parse(Malaria + "\nplans: {nothing: {}, nets: {nets: 3}}"), new() { Question = Question.Of("r0", "cost"), Least = true }));

    [Fact]
    public void ASweepKeepsTheOtherColumnsOfItsPointsAndReportsAParameter()
    {
        using var workspace = new Workspace();
        workspace.Write("model.yaml", Malaria);
        workspace.Write("points.csv", "site,nets,drugs\nfen,1,2\n");
        Assert.Equal(
            ["site,nets,drugs,cost,costError,warnings,error", "fen,1,2,5,0,,"],
            workspace.PopFun("sweep model.yaml --points points.csv --report cost --format csv").Expect(0).Lines);
    }
}
