using System.Globalization;

namespace PopFun.Tests;

public sealed class ApiTests
{
    private static readonly Rates Good = new("good", new[,] { { 1.0 } }, new[,] { { 0.5 } });
    private static readonly Rates Bad = new("bad", new[,] { { 0.1 } }, new[,] { { 0.58 } });

    public static TheoryData<string> ExampleNames => [.. Example.All().Select(example => example.Name)];

    [Theory, MemberData(nameof(ExampleNames))]
    public void EveryExampleConvergesAndSurvivesBeingWrittenOut(string name)
    {
        var model = Model.Load($"example:{name}");
        // A trend has a growth rate only where it is frozen.
        var question = Question.Of("growthRate") with { At = model.Time == TimeKind.Discrete ? 0 : null };
        var rate = model.Ask(question).Number("growthRate")!;
        Assert.True(rate.Converged);
        Assert.Equal(rate.Value, Model.Parse(model.ToYaml()).Ask(question).Number("growthRate")!.Value, 1e-12);
    }

    [Fact]
    public void ModelsBuiltInCodeHaveTheirClosedForms()
    {
        var (good, bad) = (Math.Log(1.5), Math.Log(0.68));
        static void Grows(double rate, Model model) => Assert.Equal(rate, model.GrowthRate().Value, 1e-9);
        Grows(good, Model.Cycle(Good));
        Grows((good + bad) / 2, Model.Cycle(Good, Bad));
        Grows((0.2 * good) + (0.8 * bad), Model.Independent([Good, Bad], [0.2, 0.8]));
        Grows(((6 * good) + (7 * bad)) / 13, Model.Markov([Good, Bad], new[,] { { 0.3, 0.7 }, { 0.6, 0.4 } }));
        Grows(0.5, Model.Continuous(Good));
        Grows((0.5 - (3 * 0.48)) / 4, Model.ContinuousCycle((Good, 1), (Bad, 3)));
        Grows((0.5 - (3 * 0.48)) / 4, Model.ContinuousMarkov([Good, Bad], new[,] { { 0, 3.0 }, { 1, 0 } }));
        Grows(Math.Log(2) - 0.34, Model.Pulsed(1, "0.3 + 0.04 * x", Litter.Poisson(2)));
        Grows(0, Model.AgeStructured(2, "0.5 * exp(0.3 * x)", "0.3"));
    }

    [Fact]
    public void AModelKeepsItsOwnCopyOfAMatrix()
    {
        double[,] matrix = { { 0, 3 }, { 0.5, 0.6 } };
        var model = Model.Cycle(new Rates("always", matrix)).WithStages("young", "old").WithBirths(["young"], []).WithPopulation(2, 4);
        matrix[0, 1] = 100;
        Assert.Equal(3 * 0.5 / 0.4, model.ReproductionNumber().Value, 1e-12);
        Assert.Equal([12, 3.4], model.Simulate(new() { Until = 1 }).Series[1].Stages.Select(stage => Math.Round(stage.Mean, 9)));
    }

    [Fact]
    public void ThePapersObjectsAreReachable()
    {
        var step = Assert.Single(Model.Cycle(new Rates("always", new[,] { { 0, 2 }, { 0.25, 0.5 } })).Genealogy());
        Assert.Equal(0.5, step.Forward[1, 0], 1e-12);
        Assert.Equal(2 * Math.Exp(-0.5), Model.AgeStructured(3, "2", "0.5").RenewalKernel()(0, 1).Value, 1e-10);
        var deaths = Model.Continuous(new("always", new[,] { { 0.0 } }, new[,] { { 1.0 } }));
        Assert.Equal(Math.Exp(-2), deaths.SizeLaw(time: 2, largestSize: 3).Chances[1], 1e-9);
        Assert.Equal(-3, deaths.MomentMatrix(3)[0, 0], 1e-12);
    }

    [Fact]
    public void ParametersMayPassThroughAnInvalidModel()
    {
        var invalid = Model.Parse("parameters: {a: 1, b: 0}\nenvironments: {always: {matrix: a - b}}").With("b", 3);
        Assert.Contains("negative", Assert.Throws<PopFunException>(invalid.Describe).Message);
        Assert.Equal(Math.Log(2), invalid.With("a", 5).GrowthRate().Value, 1e-12);
    }

    [Fact]
    public void AMissingR0KeepsItsReason()
    {
        var model = Model.Load("example:pollicott");
        var reason = Assert.Single(model.Analyze().Warnings, warning => warning.Code == "no-births-named");
        Assert.Contains(reason.Message, Assert.Throws<PopFunException>(() => model.ReproductionNumber()).Message);
    }

    [Fact]
    public void FilesAreFoundBesideTheirModelAndByPattern()
    {
        using var workspace = new Workspace();
        workspace.Write("years/a.csv", "2");
        workspace.Write("years/b.csv", "8");
        var path = workspace.Write("years/model.yaml", "environments: {a: {matrix: {file: a.csv}}}");
        Assert.Equal(Math.Log(2), Model.Load(path).GrowthRate().Value, 1e-12);
        var both = Model.Load(Path.Join(workspace.Folder, "years", "*.csv"), new() { Switching = Switching.Cycle });
        Assert.Equal(Math.Log(4), both.GrowthRate().Value, 1e-12);
        workspace.Write("yields/a.csv", "32");
        workspace.Write("yields/old.csv/a.csv", "5");
        var sites = Model.Load(Path.Join(workspace.Folder, "y*", "a.csv"), new() { Switching = Switching.Cycle });
        Assert.Equal(Math.Log(8), sites.GrowthRate().Value, 1e-12);
        Assert.Equal(Math.Log(32), Model.Load(Path.Join(workspace.Folder, "yi*", "*.csv")).GrowthRate().Value, 1e-12);
    }

    [Fact]
    public void CancellingGivesTheBestEstimateSoFar()
    {
        using var cancellation = new CancellationTokenSource();
        var heard = new List<NamedEstimate>();
        var progress = new Listener(best =>
        {
            heard.Add(best);
            if (heard.Count == 3)
                cancellation.Cancel();
        });
        var rate = Model.Load("example:orchid").GrowthRate(new() { Tolerance = 1e-15, Progress = progress, CancellationToken = cancellation.Token });
        Assert.False(rate.Converged);
        Assert.Equal(3, heard.Count);
        Assert.Equal(heard[^1].Estimate.Value, rate.Value, 3 * heard[^1].Estimate.Error);
    }

    [Fact]
    public void EachRowHasItsOwnTimeLimit()
    {
        var options = new RunOptions { Tolerance = 1e-15, TimeLimit = TimeSpan.FromMilliseconds(20), Threads = 1 };
        var rows = Model.Load("example:orchid").Sweep([Axis.Of("grazing", 0, 0.1, 0.2)], new() { Quantities = [Quantity.GrowthRate] }, options);
        Assert.Equal([false, false, false], rows.Select(row => row.Result!.Answers.Converged));
    }

    [Fact]
    public void WordsAndNumbersIgnoreTheCulture()
    {
        var culture = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        culture.NumberFormat.NumberDecimalSeparator = ",";
        CultureInfo.CurrentCulture = culture;
        try
        {
            var model = Model.Parse("unit: years\nenvironments: {always: {births: 0.3, survival: 0.6}}");
            var result = model.Analyze();
            Assert.Equal(
                "The population declines by 10% per year in the long run, halving every 6.6 years (r = -0.1054, R0 = 0.75).",
                Wording.Summary(result, model));
            Assert.Equal("To break even, births would have to rise by 33.3%.", Wording.BreakEven(result));
        }
        finally
        {
            CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
        }
    }

    [Theory]
    [InlineData(0.123456, 0, "12.3%")]
    [InlineData(0.123456, 0.02, "12%")]
    [InlineData(0.99999, 0, "over 99.9%")]
    [InlineData(1, 0, "100%")]
    [InlineData(12.34, 0, "1230%")]
    public void APercentageClaimsNoMoreThanIsKnown(double share, double error, string expected) => Assert.Equal(expected, Wording.Percent(share, error));

    [Fact]
    public void ASentenceQuotesNoNumberThatIsUnknown()
    {
        var model = Model.Load("example:seasonal-outbreak");
        var (growth, extinction) = (model.Analyze(), model.Extinction());
        var unknown = new Estimate(0, 1, "sampling", IsSampled: true, Converged: false);
        Assert.DoesNotContain("R0", Wording.Summary(growth with { R0 = unknown }, model));
        Assert.DoesNotContain("%", Wording.Summary(extinction with { Probability = unknown }, model));
        Assert.Contains("nearly 100%", Wording.Summary(extinction with { Probability = unknown with { Value = 1, Error = 1e-15 } }, model));
    }

    [Fact]
    public void ABootstrapRangeThatHoldsZeroIsPointedOut() =>
        Assert.Contains("holds zero", Wording.Bootstrap(Model.Independent([Good, Bad]).Analyze(new() { Bootstrap = 100 })));

    private sealed class Listener(Action<NamedEstimate> hear) : IProgress<NamedEstimate>
    {
        public void Report(NamedEstimate value) => hear(value);
    }
}
