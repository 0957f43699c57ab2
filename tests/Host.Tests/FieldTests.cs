using System.Text.Json;
using System.Xml.Linq;

namespace PopFun.Tests;

/// <summary>From a census to its ranges and its report, through the API and the command.</summary>
public sealed class FieldTests : IDisposable
{
    private const string Fates = """
        year,stage,fate,n,born
        2021,a,a,30,0.5
        2021,a,dead,20,0.5
        2022,a,a,24,0.2
        2022,a,dead,26,0.2
        2023,a,a,28,0.4
        2023,a,dead,22,0.4
        """;

    private const string Fitted = """
        unit: year
        census: {file: c.csv, by: year, count: n, offspring: {a: born}}
        switching: independent
        initial: {population: [100]}
        parameters: {more: 1}
        scale: {part: births, by: more}
        """;

    private readonly Workspace workspace = new();
    private readonly Model model;

    public FieldTests()
    {
        workspace.Write("c.csv", Fates);
        workspace.Write("d.csv", "more\n1\n2\n");
        model = Model.Load(workspace.Write("m.yaml", Fitted));
    }

    public void Dispose() => workspace.Dispose();

    [Fact]
    public void TheCommandAndTheFieldFitTheSameRates()
    {
        var census = Census.Load(Path.Join(workspace.Folder, "c.csv"), new() { By = "year", Count = "n", Offspring = [("a", "born")] });
        Assert.Equal(Math.Log(1.1 * 0.68 * 0.96) / 3, census.ToModel().GrowthRate().Value, 1e-12);
        Assert.Equal(model.GrowthRate(), census.ToModel().GrowthRate());
        Assert.Contains("2022,survival,a,a,0.48,24,50\n", Document.Of(census).ToCsv());
        Assert.Equal(Document.Of(census).ToJson(), workspace.PopFun("fit c.csv --by year --count n --offspring a=born --format json").Expect(0).Output.ReplaceLineEndings("\n"));
    }

    [Fact]
    public void RangesAreWrittenAsPlainNumbersAndDrawsAsRows()
    {
        var table = ParameterTable.Of(["more"], [[1], [-1], [2], [3], [4]]);
        var result = model.Uncertainty(Question.Of("lambda"), new() { Table = table });
        var json = JsonDocument.Parse(Document.Of(result).ToJson()).RootElement;
        Assert.Equal((5, 1), (json.GetProperty("draws").GetInt32(), json.GetProperty("failed").GetInt32()));
        Assert.Equal(1, json.GetProperty("quantities").GetProperty("lambda").GetProperty("influence").GetProperty("more").GetDouble(), 1e-6);
        Assert.Matches("^draw,more,lambda,error\n1,1,0[.]\\d+,\n2,-1,,.+negative", Document.OfDraws(result).ToCsv());
    }

    [Theory]
    [InlineData("fit c.csv -o c.csv")]
    [InlineData("uncertainty m.yaml -o c.csv")]
    [InlineData("uncertainty m.yaml --table d.csv -o d.csv")]
    [InlineData("sweep m.yaml --points d.csv -o d.csv")]
    public void NoOutputReplacesATable(string command) => Assert.Contains("is also the input", workspace.PopFun(command).Expect(2).Errors);

    [Fact]
    public void AReportOpensWithTheRangeAndCallsNothingCertain()
    {
        var request = new ReportRequest { Title = "<Fen> & field", Question = Question.Of() with { Below = 10, Until = 30 }, Doubts = new() { Years = true, Draws = 41 } };
        var page = XDocument.Parse(Report.HtmlFor(model, request));
        string Paragraph(string style) => page.Descendants("p").Single(each => (string?)each.Attribute("class") == style).Value;
        Assert.Equal("<Fen> & field", page.Descendants("h1").Single().Value);
        Assert.Contains("cannot tell growth from decline", Paragraph("verdict"));
        Assert.Matches("under 10 within 30 years .* from under 1% to over 99%", Paragraph("risk"));
        Assert.Equal("The risk through time", page.Descendants().First(each => each.Name.LocalName == "svg").Elements().First().Value);
        Assert.Contains("λs", page.Root!.Value);
        Assert.Contains("never observed", page.Root.Value);
        Assert.DoesNotMatch(@"\bcertain", page.Root.Value);
    }

    [Fact]
    public void OnlyObservedYearsAreTakenAsASample()
    {
        static UncertaintyRequest? Doubts(string first, string second, string switching) =>
            Model.Parse($"environments: {{{first}: {{matrix: 1}}, {second}: {{matrix: 2}}}}\nswitching: {switching}").Doubts;
        Assert.True(Doubts("wet", "dry", "independent")?.Years);
        Assert.True(Doubts("y2001", "y2002", "{independent: [0.3, 0.7]}")?.Years);
        Assert.Null(Doubts("wet", "dry", "{independent: [0.5, 0.5]}"));
        Assert.Null(Doubts("y2001", "y2002", "cycle"));
    }

    [Fact]
    public void ATrendHasAReportOfItsRisk()
    {
        var trend = Model.Parse("environments: {e: {matrix: 1.1 - 0.02 * t}}\ninitial: {population: [100]}");
        Assert.Contains("falls under 10 within 30 steps", Report.HtmlFor(trend, new() { Question = Question.Of() with { Below = 10, Until = 30 } }));
    }

    [Fact]
    public void RatesAreRankedByTheirSumOverTheYears()
    {
        var result = model.Sensitivity(Quantity.Lambda);
        Assert.Equal(["survival", "births"], result.Ranking.Select(each => each.Name));
        Assert.Equal(((0.6 / 1.1) + (0.48 / 0.68) + (0.56 / 0.96)) / 3, result.Ranking[0].Derivative!.Elasticity, 1e-3);
    }
}
