using System.Text.Json;

namespace PopFun.Tests;

/// <summary>Life history and comparisons, as documents, sentences and figures.</summary>
public sealed class LifeHistoryTests
{
    private const string Plant =
        "stages: ['<b>seed', adult]\nparameters: {b: 2, s: 0.5}\nenvironments: {e: {births: [[0, b], [0, 0]], survival: [[0, 0], [0.25, s]]}}";

    private readonly Model plant = Model.Parse(Plant);

    [Fact]
    public void ALifeStartsInTheStageThatIsNamed()
    {
        Assert.Equal(1.5, plant.Ask(Question.Of("lifeExpectancy")).Number("lifeExpectancy")!.Value, 1e-12);
        Assert.Equal(2, plant.Ask(Question.Of("lifeExpectancy") with { From = "adult" }).Number("lifeExpectancy")!.Value, 1e-12);
    }

    [Fact]
    public void TheSentenceNamesTheStageThatLeavesTheMost() =>
        Assert.Contains("2 times as large if all begin as adult", Wording.ShortRun(plant.Ask(Question.Of("inertiaHigh", "inertiaLow"))));

    [Fact]
    public void TheOverviewAddsALifeOnlyWhereItIsCheap()
    {
        Assert.NotNull(plant.Ask(Question.Analysis).Number("ageAtMaturity"));
        var random = Model.Parse("environments: {a: {births: 1, survival: 0.5}, b: {births: 0.1, survival: 0.5}}\nswitching: independent");
        Assert.DoesNotContain(random.Ask(Question.Analysis).Keys, key => key.Name == "lifeExpectancy");
    }

    [Fact]
    public void AMatrixFillsOneColumn()
    {
        var question = Question.Of("newborns", "elasticityMatrix");
        var lines = Document.Of(plant.Sweep([Axis.Of("b", [2.0])], new() { Question = question }), question).ToCsv().Split('\n');
        Assert.StartsWith("b,newborns,newbornsError,elasticityMatrix,elasticityMatrixError,", lines[0]);
        Assert.Matches(@"^2,\[1 0\],0,""\[0 0\.3333\d+; 0\.3333\d+ 0\.3333\d+\]"",", lines[1]);
    }

    [Fact]
    public void AComparisonAddsUpInItsDocumentAndKeepsNamesAsText()
    {
        var result = plant.Compare(plant.With("b", 3).With("s", 0.4));
        var json = JsonDocument.Parse(Document.Of(result).ToJson()).RootElement;
        var cells = json.GetProperty("contribution").GetProperty("overall").GetProperty("matrix").EnumerateArray().SelectMany(row => row.EnumerateArray());
        Assert.Equal(json.GetProperty("difference").GetProperty("value").GetDouble(), cells.Sum(cell => cell.GetDouble()), 1e-14);
        Assert.Equal(result.Ranking[0].Estimate.Value, plant.CompareWith([new("b", 3), new("s", 0.4)]).Parameters[0].Estimate.Value, 1e-10);
        Assert.Contains("&lt;b&gt;seed", Figures.Contributions(result));
    }
}
