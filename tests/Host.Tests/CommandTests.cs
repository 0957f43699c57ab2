using System.Text.Json;
using Microsoft.VisualBasic.FileIO;

namespace PopFun.Tests;

public sealed class CommandTests : IDisposable
{
    private const string Table = "site,year,a11,a12,a21,a22\nA,1,0,2,0.5,0\nA,2,0,8,0.5,0\nB,1,0,NA,0.5,0\nB,2,0.5,0,0,0.25\nC,1,3,0,0,0\n";

    private readonly Workspace workspace = new();

    public void Dispose() => workspace.Dispose();

    [Theory]
    [InlineData("analyze example:scalar-markov", "The population declines by", "The mean misleads", "births would have to rise by", "taken as exact")]
    [InlineData("analyze example:wet-and-dry", "The population grows", "would have to be prevented")]
    [InlineData("analyze example:leslie-independent --bootstrap 100", "The population", "With only these years observed, r lies between")]
    [InlineData("analyze example:pulse-verhulst", "Without crowding", "a stable equilibrium")]
    [InlineData("extinction example:measles", "The population dies out for certain", "halves every", "months")]
    [InlineData("extinction example:seasonal-outbreak", "The population dies out with a chance of")]
    [InlineData("sensitivity example:songbird --of lambda", "What matters most is", "first_winter")]
    [InlineData("sensitivity example:island-sheep", "While the population is rare, what matters most is", "longRunSize")]
    [InlineData("threshold example:measles --parameter eps", "The population breaks even at eps = 1.023: it declines below")]
    [InlineData("simulate example:songbird --until 1", "In 1 year the population goes from 45 to 44.2")]
    public void TextOpensWithASentenceToQuote(string command, string opening, params string[] phrases)
    {
        var text = workspace.PopFun(command).Expect(0).Output;
        Assert.StartsWith(opening, text);
        Assert.All(phrases, phrase => Assert.Contains(phrase, text.Replace('\n', ' ')));
    }

    [Theory]
    [InlineData("sweep herd.yaml --vary quota=20,30", "394.1")]
    [InlineData("sweep herd.yaml --vary quota=20,30 --report r0,longRunSize", "394.1")]
    [InlineData("sweep herd.yaml --vary quota=20,30 --format csv", "394.1")]
    [InlineData("uncertainty herd.yaml --draws 20", "The data put the long-run size between")]
    public void ACrowdedPopulationHasItsLongRunSizeByDefault(string command, string phrase)
    {
        workspace.Write("herd.yaml", """
            parameters: {fawns: 0.6, quota: 20}
            uncertain: {fawns: {law: uniform, min: 0.55, max: 0.65}}
            sizes: {N: [1]}
            environments: {e: {births: fawns / (1 + N / 500), survival: "0.7 * max(0, 1 - quota / max(N, 1e-9))"}}
            initial: {population: 500}
            """);
        Assert.Contains(phrase, workspace.PopFun(command).Expect(0).Output.Replace('\n', ' '));
    }

    [Theory]
    [InlineData("analyze example:three-seasons --moments 2")]
    [InlineData("analyze example:age-structured --phases 2")]
    [InlineData("sensitivity example:litters")]
    [InlineData("extinction example:pulse-verhulst --times 1,2")]
    [InlineData("simulate example:annual-plant --until 5 --below 1")]
    [InlineData("sweep example:songbird --vary adult=0.1,0.9 --report r0,regime")]
    [InlineData("threshold example:songbird --parameter adult")]
    [InlineData("check example:deer-harvest")]
    public void EachCommandWritesJsonAndATidyTable(string command)
    {
        Assert.Equal(JsonValueKind.Array, workspace.PopFun($"{command} --format json").Expect(0).Json.GetProperty("warnings").ValueKind);
        var csv = workspace.PopFun($"{command} --format csv").Expect(0).Output;
        using var parser = new TextFieldParser(new StringReader(csv)) { Delimiters = [","] };
        var widths = new List<int>();
        while (parser.ReadFields() is { } cells)
            widths.Add(cells.Length);
        Assert.True(widths.Count > 1);
        Assert.Single(widths.Distinct());
        Assert.DoesNotContain("NaN", csv);
    }

    [Theory]
    [InlineData("analyse example:orchid", "analyse", "analyze")]
    [InlineData("analyze", "INPUT")]
    [InlineData("analyze orchid", "example:orchid")]
    [InlineData("analyze example:lily", "lily", "orchid")]
    [InlineData("analyze a.csv b.csv", "a.csv", "b.csv")]
    [InlineData("analyze example:orchid --tolerence 1", "--tolerence", "--tolerance")]
    [InlineData("analyze example:orchid --tolerance 0", "--tolerance", "not positive")]
    [InlineData("analyze example:orchid --tolerance NaN", "--tolerance", "NaN")]
    [InlineData("analyze example:orchid --threads 1.5", "--threads", "1.5")]
    [InlineData("analyze example:orchid --format xml", "--format", "xml", "json")]
    [InlineData("analyze example:orchid --set grazing", "--set", "NAME=VALUE")]
    [InlineData("analyze example:orchid --set grasing=1", "grasing", "grazing")]
    [InlineData("analyze example:orchid -o nowhere/out.txt", "nowhere/out.txt", "folder")]
    [InlineData("sensitivity example:orchid --of verdict", "--of", "meanR0")]
    [InlineData("sweep example:orchid", "--vary")]
    [InlineData("sweep example:orchid --vary grazing=0:1", "--vary", "FROM:TO:COUNT")]
    [InlineData("sweep example:orchid --vary grazing=0:1:1e4 --vary droughts=0:1:1e4", "10,000,000")]
    [InlineData("sweep example:orchid --vary grazing=0 --shard 3/2", "--shard")]
    [InlineData("sweep example:orchid --vary grazing=0 --report moments", "--format json")]
    public void BadUsageIsRefusedByName(string command, params string[] mentions)
    {
        var outcome = workspace.PopFun(command).Expect(2);
        Assert.Empty(outcome.Output);
        Assert.All(mentions, word => Assert.Contains(word, outcome.Errors));
    }

    [Fact]
    public void HelpHasAnExampleForEachCommand()
    {
        var overview = workspace.PopFun("--help").Expect(0).Output;
        foreach (var command in "analyze sensitivity extinction simulate sweep threshold batch report check example".Split(' '))
        {
            Assert.Contains($"  popfun {command} ", overview);
            Assert.Contains($"Examples:\n  popfun {command} ", workspace.PopFun($"{command} --help").Expect(0).Output.ReplaceLineEndings("\n"));
        }
    }

    [Fact]
    public void WhatDoesNotApplyIsNullAndInfinityIsAString()
    {
        var result = workspace.PopFun("analyze - --format json", "environments: {a: {matrix: 0}, b: {matrix: 2}}\nswitching: independent").Expect(0).Json;
        Assert.Equal("-Infinity", result.GetProperty("growthRate").GetProperty("value").GetString());
        Assert.All(["r0", "equilibrium", "stableStructure", "bootstrap"], key => Assert.Equal(JsonValueKind.Null, result.GetProperty(key).ValueKind));
    }

    [Fact]
    public void AMissedToleranceExitsWithThreeAndStillAnswers() => Assert.False(
        workspace.PopFun("analyze example:orchid --tolerance 1e-15 --max-seconds 0.2 --format json").Expect(3)
            .Json.GetProperty("growthRate").GetProperty("converged").GetBoolean());

    [Fact]
    public void ThreadsDoNotChangeAByteAndTheSeedDoes()
    {
        string Run(string options) => workspace.PopFun($"analyze example:orchid --tolerance 1e-4 --format json {options}").Expect(0).Output;
        var once = Run("--threads 1");
        Assert.Equal(once, Run("--threads 3"));
        Assert.NotEqual(once, Run("--seed 2"));
    }

    [Fact]
    public void ABadRowFailsAlone()
    {
        var rows = workspace.PopFun("batch - --format json", Table).Expect(4).Json.GetProperty("rows");
        Assert.Equal(5, rows.GetArrayLength());
        Assert.Equal(2, rows[1].GetProperty("result").GetProperty("lambda").GetProperty("value").GetDouble(), 1e-12);
        Assert.Contains("a12", rows[2].GetProperty("error").GetString());
    }

    [Fact]
    public void TheShardsOfAPipedTableJoinUp()
    {
        string[] Rows(string options) => workspace.PopFun($"batch - --where site!=B --format csv {options}", Table).Expect(0).Lines[1..];
        var whole = Rows("--threads 1");
        Assert.Equal(3, whole.Length);
        Assert.Equal(whole, Rows("--shard 1/2").Concat(Rows("--shard 2/2")));
    }

    [Fact]
    public void ASweepGivesOnlyWhatIsAskedFor()
    {
        var row = workspace.PopFun("sweep example:measles --vary eps=-1:1:3 --report r0,theta --format json").Expect(4).Json.GetProperty("rows")[2];
        Assert.Equal(["r0", "theta", "warnings"], row.GetProperty("result").EnumerateObject().Select(member => member.Name));
    }

    [Fact]
    public void CheckTurnsMatrixFilesIntoAModelFile()
    {
        workspace.Write("wet.csv", ",young,old\nyoung,0,3\nold,0.5,0.6\n");
        workspace.Write("dry.csv", ",young,old\nyoung,0,1\nold,0.2,0.5\n");
        const string files = "wet.csv dry.csv --switching independent --weights 0.3,0.7 --birth-rows young";
        workspace.PopFun($"check {files} --format yaml -o model.yaml").Expect(0);
        Assert.Equal(workspace.PopFun($"analyze {files}").Expect(0).Output, workspace.PopFun("analyze model.yaml").Expect(0).Output);
    }
}
