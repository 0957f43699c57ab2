using System.Text.Json;

namespace PopFun.Tests;

/// <summary>Any key, from the shell and from C#. Births b and deaths d give R0 = b / d, and a chance d / b of dying out.</summary>
public sealed class KeyTests : IDisposable
{
    private const string BirthsAndDeaths = "time: continuous\nparameters: {b: 2.0, d: 1.0}\nenvironments: {e: {births: b, losses: d}}\n";
    private readonly Workspace workspace = new();
    private readonly Model model = Model.Parse(BirthsAndDeaths);

    public void Dispose() => workspace.Dispose();

    [Fact]
    public void EveryKeyIsListedOnceWithItsMeaningInTheWordsOfTheShell()
    {
        var listed = workspace.PopFun("keys --format json").Expect(0).Json.GetProperty("keys").EnumerateArray()
            .ToDictionary(each => each.GetProperty("key").GetString()!, each => each.GetProperty("meaning").GetString()!);
        Assert.Equal(Key.All().Select(key => key.Name), listed.Keys);
        Assert.Contains("--moments", listed["moments"]);
        Assert.All(listed.Values, meaning => Assert.Matches("^[^`]{5,}$", meaning));
    }

    [Fact]
    public void TheManualListsEveryKey()
    {
        var manual = string.Concat(Directory.GetFiles(Path.Join(Workspace.Root, "docs"), "*.md", SearchOption.AllDirectories).Select(File.ReadAllText));
        Assert.All(Key.All(), key => Assert.Contains($"`{key.Name}`", manual));
    }

    [Fact]
    public void TheCommandWritesTheDocumentOfTheApi()
    {
        var document = Document.Of(model.Ask(Question.Of("r0", "extinctionProbability", "regime")));
        Assert.Equal(document.ToJson(), workspace.PopFun("analyze - --report r0,extinctionProbability,regime --format json", BirthsAndDeaths).Expect(0).Output);
        Assert.Equal(document.ToCsv(), workspace.PopFun("analyze - --report r0,extinctionProbability,regime --format csv", BirthsAndDeaths).Expect(0).Output);
        Assert.Equal(["r0", "extinctionProbability", "regime", "warnings"], JsonDocument.Parse(document.ToJson()).RootElement.EnumerateObject().Select(each => each.Name));
        Assert.Equal(Document.Of(model.Analyze()).ToJson(), workspace.PopFun("analyze - --format json", BirthsAndDeaths).Output);
    }

    [Fact]
    public void AnyNumberHasDerivativesAndAThreshold()
    {
        var chance = Question.Of("extinctionProbability");
        var births = model.SensitivityOf(chance).Parameters[0].Derivative!;
        Assert.Equal(-0.25, births.Sensitivity, 1e-6);
        Assert.Equal(-1, births.Elasticity, 1e-6);
        var found = model.ThresholdOf(chance, 0.8, "b");
        Assert.Equal(1.25, found.Threshold.Value, 1e-7);
        Assert.False(found.GrowsAbove);
        Assert.StartsWith("The probability of extinction is 0.8 at b = 1.25", Wording.Summary(found));
    }

    [Fact]
    public void AThresholdOfFrozenRatesSaysSo()
    {
        var trend = Model.Parse("time: continuous\nparameters: {b: 2.0}\nenvironments: {e: {births: b * exp(-0.01 * t), losses: 1}}");
        var found = trend.ThresholdOf(Question.Of("growthRate") with { At = 50 }, 0, "b");
        Assert.StartsWith("If the rates stay as they are at time 50, the population breaks even", Wording.Summary(found));
    }

    [Fact]
    public void AThresholdOnAPlateauSpansIt()
    {
        var found = Model.Parse("parameters: {p: 0.9}\nenvironments: {e: {births: '0.5 + max(0, p - 0.6) - max(0, 0.2 - p)', survival: 0.5}}").Threshold("p", new(0, 1));
        Assert.Contains(found.Warnings, warning => warning.Code == "not-unique");
        Assert.Equal(0.2, found.Threshold.Value - found.Threshold.Error, 1e-8);
        Assert.Equal(0.6, found.Threshold.Value + found.Threshold.Error, 1e-8);
    }

    [Fact]
    public void TheToleranceHoldsForAKeyThatFollowsFromSampledOnes()
    {
        var time = Model.Load("example:orchid").Ask(Question.Of("generationTime"), new() { Tolerance = 1e-3 }).Number("generationTime")!;
        Assert.True(time.Converged);
        Assert.InRange(time.Error, 0, 1e-3);
    }

    [Theory]
    [InlineData("analyze - --report extinctionRate")]
    [InlineData("extinction -")]
    [InlineData("sensitivity - --of extinctionRate")]
    [InlineData("threshold - --of extinctionRate --equals -1 --parameter p")]
    public void EachCommandRefusesExtinctionWithoutBirthsAndNamesItsFlags(string command) =>
        Assert.Contains("--birth-rows", workspace.PopFun(command, "parameters: {p: 1}\nenvironments: {e: {matrix: [[0, p], [0.4, 0.5]]}}").Expect(2).Errors);

    [Fact]
    public void TheApiNamesItsOwnSettings() =>
        Assert.Contains("`BirthRows`", Assert.Throws<PopFunException>(() => Model.Parse("environments: {e: {matrix: 0.5}}").Extinction()).Message);

    [Fact]
    public void ATimeLimitThatCutsARunShortIsExitStatus3() =>
        workspace.PopFun("simulate example:orchid --paths 1e9 --max-seconds 0.5").Expect(3);

    [Theory]
    [InlineData("analyze")]
    [InlineData("check")]
    [InlineData("report")]
    public void ATimeLimitStopsTheSearchForTheDiseaseFreeState(string command)
    {
        var model = $$"""
            time: continuous
            period: 1
            groups: [{{string.Join(", ", Enumerable.Range(0, 600).Select(age => $"g{age}"))}}]
            compartments: {S: 1, I: 0}
            infected: [I]
            flows:
              - {to: S g0, rate: 1 + cos(2 * pi * t)}
              - {from: [S, I], to: next group, each: 1}
              - {from: [S, I], each: 0.02}
            """;
        Assert.Contains("--max-seconds: The run was stopped", workspace.PopFun($"{command} - --max-seconds 0.001", model).Expect(2).Errors);
    }

    [Fact]
    public void TheDiseaseFreeKeysCanBeAskedForAloneAndNameTheirCompartments()
    {
        var text = workspace.PopFun("analyze example:chikungunya-flows --report diseaseFree,diseaseFreeProfile --phases 2").Expect(0).Output;
        Assert.Matches(@"disease-free state, Sh +1,?000 ", text);
        Assert.Matches(@"180 +Sv +84\.32", text);
    }
}
