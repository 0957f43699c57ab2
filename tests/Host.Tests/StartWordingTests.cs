namespace PopFun.Tests;

/// <summary>The first sentence on an infection whose start differs from its long run.</summary>
public sealed class StartWordingTests
{
    private static Model Town(string sizes, string contact, string flow, string more = "") => Model.Parse($$"""
        time: continuous
        compartments: { {{sizes}} }
        infected: [I]
        parameters: {beta: 0.5}
        flows:
          - {from: S, to: I, rate: "{{contact}} * S * I / 10000"}
          - {from: I, to: R, each: 0.2}
          - { {{flow}} }
        {{more}}
        """);

    [Fact]
    public void DoubtAboutAQuotaOpensWithTheFateFromTheStart()
    {
        // The herd lasts if q < 100 * 0.2, which is a quarter of the law.
        var herd = Model.Parse("""
            stages: [n]
            parameters: {q: 40}
            environments: {e: {births: 0.5, survival: 0.7}}
            initial: {population: [100]}
            actions: [{at: 1, every: 1, from: n, number: q}]
            uncertain: {q: {law: uniform, min: 10, max: 50}}
            """);
        var summary = Wording.Summary(herd.Uncertainty(Question.Of("growthRate"), new() { Draws = 200 }), herd);
        Assert.StartsWith("From its own start, the population dies out in 7", summary);
        Assert.Contains("Without fixed numbers and one-off actions, the population very likely grows.", summary);
    }

    [Fact]
    public void APosteriorDoesNotPassTheStartOffAsToday()
    {
        const string Seen = "uncertain: {beta: {law: uniform, min: 0.4, max: 0.6}}\nobservations: {times: [10, 80], columns: {ill: {law: poisson, mean: I, values: [20, 3]}}}";
        var town = Town("S: 10000, I: 1, R: 0", "beta", "from: I, to: R, each: 0", Seen);
        var summary = Wording.Summary(town.Uncertainty(Question.Of("growthRate", "r0"), new() { Draws = 40 }), town);
        Assert.StartsWith("R0 is 2.", summary);
        Assert.StartsWith("This is for the parameters as written", Wording.Summary(town.Analyze(), town));
        Assert.Contains("when it first arrives", summary);
        Assert.DoesNotContain("chance of decline", summary);

        var herd = Model.Parse("""
            stages: [n]
            initial: {population: [10]}
            parameters: {growth: 2}
            uncertain: {growth: {law: uniform, min: 1.5, max: 2.5}}
            environments: {always: {births: growth}}
            observations: {times: [2, 4], columns: {seen: {law: poisson, mean: n, values: [40, 160]}}}
            """);
        var risk = herd.Uncertainty(Question.Of("risk") with { Below = 15, Until = 6, Paths = 20 }, new() { Draws = 40 });
        Assert.StartsWith("This is not the risk from now on", Wording.Summary(risk, herd));
        Assert.StartsWith("draw,growth,error", Document.OfDraws(herd.Uncertainty(Question.Of("growth"), new() { Draws = 40 })).ToCsv());
        Assert.Contains("The observations to come", Report.HtmlFor(herd, new() { Question = Question.Of() with { Until = 6 }, Doubts = new() { Draws = 40 } }));
    }

    [Fact]
    public void ASummersOutbreakOpensTheSummariesOfTheLibrary()
    {
        const string Seasons = "period: 200\nuncertain: {beta: {law: uniform, min: 0.4, max: 0.6}}";
        var summer = Town("S: 10000, I: 1, R: 0", "if(t < 30, 2 * beta, 0)", "from: R, to: S, each: 0.1", Seasons);
        string[] summaries = [
            Wording.Summary(summer.Analyze(), summer),
            Wording.Summary(summer.Extinction(), summer),
            Wording.Summary(summer.Uncertainty(Question.Of("growthRate"), new() { Draws = 20 }), summer),
        ];
        Assert.All(summaries, summary => Assert.StartsWith("From the start at the time 0, the chance of an outbreak", summary));
    }

    [Fact]
    public void AnswersOfTheLongRunSaySo()
    {
        var immune = Town("S: 400, I: 1, R: 9600", "beta", "from: R, to: S, each: 0.001");
        Assert.StartsWith("Once the uninfected have settled, the infection declines below beta = 0.2 ", Wording.Summary(immune.Threshold("beta")));
        Assert.StartsWith("In the long run, what matters most is beta", Wording.Summary(immune.Sensitivity()));
        Assert.Contains("The infection dies out with a chance", Wording.Summary(immune.Extinction(), immune));
    }

    [Fact]
    public void ASentenceOnTheLongRunSaysThatItIsWithoutACampaign()
    {
        var town = Town("S: 10000, I: 1, R: 0", "beta", "from: I, to: R, each: 0", "actions: [{at: 0, from: S, to: R, share: 0.8}]");
        Assert.StartsWith("Without fixed numbers and one-off actions, the population breaks even", Wording.Summary(town.Threshold("beta")));
        Assert.StartsWith("Without fixed numbers and one-off actions, what matters most", Wording.Summary(town.Sensitivity()));
    }

    [Fact]
    public void AStartInASinkIsNotToldTheGrowthOfItsSource()
    {
        var river = Model.Parse("""
            stages: [fish]
            groups: [upper, lower]
            parameters: {young: {upper: 0.9, lower: 0.3}}
            environments: {year: {births: [[young]], survival: [[0.5]]}}
            dispersal: [{from-rows: [[0.9, 0.1], [0, 1]]}]
            initial: {population: {fish lower: 40}}
            uncertain: {young.lower: {law: uniform, min: 0.2, max: 0.4}}
            """);
        var analysis = river.Analyze();
        Assert.StartsWith("From its start the population declines by 20% per step", Wording.Summary(analysis, river));
        Assert.Null(Wording.BreakEven(analysis));
        Assert.StartsWith("The start never reaches", Wording.Summary(river.Sensitivity()));
        Assert.StartsWith("The start never reaches", Wording.Summary(river.Threshold("young.upper")));
        Assert.Contains("startGrowthRate has a threshold", Assert.Throws<PopFunException>(() => river.Threshold("young.lower")).Message);
        var draws = river.Uncertainty(Question.Of("growthRate"), new() { Draws = 40 });
        Assert.Equal(1, draws.ChanceOfDecline);
        Assert.StartsWith("The population, from its start, very likely declines.", Wording.Summary(draws, river));
    }

    [Fact]
    public void AnOutbreakThatMayUseUpItsHostsIsGivenNoMeanTime()
    {
        var rollout = Town("S: 10000, I: 1, R: 0", "beta", "from: S, to: R, each: 0.01");
        Assert.DoesNotContain("on average", Wording.Summary(rollout.Extinction(), rollout));
    }
}
