using System.Globalization;
using System.Xml.Linq;

namespace PopFun.Tests;

/// <summary>What reports and the command's text say of paths.</summary>
public sealed class PathPageTests : IDisposable
{
    private const string Imports = """
        time: continuous
        unit: day
        compartments: {S: 1000, I: 0, R: 0}
        infected: [I]
        flows:
          - {from: S, to: I, rate: 0.0004*S*I}
          - {to: I, rate: 2, name: imported}
          - {from: I, to: R, each: 0.2}
        """;

    private const string Predators = """
        time: continuous
        compartments: {hare: 30, lynx: 4}
        flows:
          - {to: hare, rate: 0.55*hare}
          - {from: hare, rate: 0.028*hare*lynx}
          - {to: lynx, rate: 0.026*hare*lynx}
          - {from: lynx, each: 0.84}
        """;

    // The size is 100 exp(t - t^2/10), which is highest at the time 5.
    private const string History = "time: continuous\ninitial: {population: [100]}\nenvironments: {only: {births: 1, losses: t/5}}";

    private readonly Workspace workspace = new();

    public void Dispose() => workspace.Dispose();

    private static XDocument Page(string model, double until) =>
        XDocument.Parse(Report.HtmlFor(Model.Parse(model), new() { Question = Question.Of() with { Until = until } }));

    private static string Sentence(string text, SimulationRequest request)
    {
        var model = Model.Parse(text);
        return Wording.Summary(model.Simulate(request), request, model);
    }

    [Theory]
    [InlineData(Imports, "infection arrives with nobody infected")]
    [InlineData(Predators, "No compartment is listed as infected")]
    [InlineData(History, "The rates depend on t")]
    public void AReportWithNoLongRunHasThePathsAndTheReason(string model, string reason)
    {
        var page = Page(model, 10);
        Assert.StartsWith("In 10 ", page.Descendants("p").Single(each => (string?)each.Attribute("class") == "verdict").Value);
        Assert.Contains(page.Descendants("figure"), figure => figure.Value.Contains("Population size through time"));
        Assert.Contains(reason, page.Root!.Value);
    }

    [Fact]
    public void AReportFollowsTheOutbreakToTheTimeAskedFor()
    {
        var text = Page(Imports, 10).Root!.Value;
        Assert.Contains("The outbreak in the first 10 days", text);
        Assert.Contains("Without --until", text);
    }

    [Fact]
    public void TheSentenceNamesWhatIsCounted() => Assert.Contains("the number in R goes from 0", Sentence(Imports, new() { Count = ["R"] }));

    [Fact]
    public void TheSentenceNamesAHighestTotalInsideTheRun()
    {
        Assert.Matches("highest total reported is 1,?218.*, at the time 5", Sentence(History, new() { Until = 10 }));
        Assert.DoesNotContain("highest", Sentence(History, new() { Until = 4 }));
    }

    [Theory]
    [InlineData("0", true)]
    [InlineData("1", false)]
    public void OnlyAStartThatNobodyGaveIsCalledTheDefault(string infected, bool isDefault)
    {
        var model = Model.Parse(Imports.Replace("I: 0", $"I: {infected}").Replace("{to: I, rate: 2,", "{to: S, rate: 2,"));
        Assert.Equal(isDefault, Wording.DefaultStart(model) is not null);
    }

    [Fact]
    public void TheFlowsOfAThinnedTableAddUpToTheWhole()
    {
        var rows = workspace.PopFun("simulate - --until 51", Imports).Expect(0).Lines
            .Select(line => line.Split(' ', StringSplitOptions.RemoveEmptyEntries)).Where(cells => cells.Length > 5 && cells[0].All(char.IsAsciiDigit)).ToArray();
        Assert.InRange(rows.Length, 2, 30);
        Assert.Equal(102, rows.Sum(cells => double.Parse(cells[5], CultureInfo.InvariantCulture)), 6);
    }

    [Fact]
    public void AKeyWithNoValueHasItsLabelAndPointsToItsNote()
    {
        const string level = "time: continuous\ncompartments: {S: 990, I: 10}\ninfected: [I]\nflows: [{from: S, to: I, rate: 0.001*S*I}, {from: I, to: S, each: 0.2}]";
        Assert.Matches("time of the peak +none: see the note", workspace.PopFun("analyze - --report peakTime", level).Expect(0).Output);
    }
}
