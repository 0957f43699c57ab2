using System.Xml.Linq;

namespace PopFun.Tests;

public sealed class SafetyTests : IDisposable
{
    private const string OddNames = """
        stages: ["=1+1", "<script>\e[2J"]
        parameters: {p: 1}
        environments:
          "@wet": {births: [[0, p], [0, 0]], survival: [[0, 0], [0.5, 0.4]]}
        """;


    private readonly Workspace workspace = new();

    public void Dispose() => workspace.Dispose();

    [Theory]
    [InlineData("analyze -")]
    [InlineData("check -")]
    [InlineData("sensitivity -")]
    [InlineData("simulate - --until 2")]
    [InlineData("analyze - --format json")]
    public void AnEscapeInANameNeverReachesTheTerminal(string command)
    {
        var output = workspace.PopFun(command, OddNames).Expect(0).Output;
        Assert.DoesNotContain('\e', output);
        Assert.Contains(@"<script>\u001b[2J", output);
    }

    [Fact]
    public void NorDoesOneInAnError()
    {
        var errors = workspace.PopFun("analyze -", OddNames + "\n\"\\e[2Jfield\": 1").Expect(2).Errors;
        Assert.DoesNotContain('\e', errors);
        Assert.Contains(@"\u001b[2Jfield", errors);
    }

    [Fact]
    public void JsonGivesNamesBackExactly() => Assert.Equal(
        "<script>\e[2J", workspace.PopFun("analyze - --format json", OddNames).Expect(0).Json.GetProperty("stages").GetProperty("@wet")[1].GetString());

    [Theory]
    [InlineData("analyze -")]
    [InlineData("check -")]
    [InlineData("sensitivity -")]
    [InlineData("simulate - --until 1")]
    public void ANameIsNoFormulaInCsv(string command)
    {
        var output = workspace.PopFun($"{command} --format csv", OddNames).Expect(0).Output;
        Assert.Contains(",'=1+1,", output);
        Assert.DoesNotMatch("(?m)(^|,)\"?[=@]", output);
    }

    [Fact]
    public void AKeyIsNoFormulaAndANegativeOneStaysANumber() =>
        Assert.StartsWith("\"'=SUM(1,2)\",-3.5,", workspace.PopFun("batch - --format csv", "name,longitude,a11\n\"=SUM(1,2)\",-3.5,2\n").Expect(0).Lines[1]);

    [Fact]
    public void ANameIsNoMarkupInAPageOrAFigure()
    {
        Assert.DoesNotContain("<script", workspace.PopFun("report -", OddNames).Expect(0).Output);
        workspace.PopFun("simulate - --until 3 --plot paths.svg", OddNames).Expect(0);
        Assert.DoesNotContain(XDocument.Parse(workspace.Read("paths.svg")).Descendants(), element => element.Name.LocalName == "script");
    }

    [Fact]
    public void AFailedRunLeavesTheOutputFileAsItWas()
    {
        workspace.Write("out.txt", "precious");
        workspace.PopFun("threshold example:measles --parameter eps --between 0.1,0.2 -o out.txt").Expect(2);
        Assert.Equal("precious", workspace.Read("out.txt"));
        Assert.Equal(["out.txt"], workspace.FileNames);
        Assert.Empty(workspace.PopFun("analyze example:songbird -o out.txt").Expect(0).Output);
        Assert.StartsWith("The population", workspace.Read("out.txt"));
        Assert.Equal(["out.txt"], workspace.FileNames);
    }

    [Fact]
    public void TheInputIsNeverOverwritten()
    {
        workspace.Write("m.csv", "2");
        workspace.PopFun("analyze m.csv -o ./m.csv").Expect(2);
        Assert.Equal("2", workspace.Read("m.csv"));
    }

    [UnixFact]
    public void ALinkStaysALinkAndAPipeAPipe() => Assert.Equal(["1", "1"], workspace.Bash("""
        echo old >real; ln -s real link; popfun analyze example:songbird -o link; test -L link; grep -c 'The population' real
        mkfifo pipe; popfun analyze example:songbird -o pipe & grep -c 'The population' pipe; wait; test -p pipe
        """).Expect(0).Lines);

    [UnixFact]
    public void RunsThatShareAFileFollowEachOther()
    {
        workspace.Bash("{ popfun example songbird; popfun example measles; } >both").Expect(0);
        Assert.Equal(Example.Named("songbird").Text + Example.Named("measles").Text, workspace.Read("both"));
    }

    [UnixFact]
    public void AClosedPipeEndsTheCommandQuietly()
    {
        var outcome = workspace.Bash("popfun sweep example:orchid --vary grazing=0:1:1e7 --report meanGrowthRate --format csv | head -n 2").Expect(0);
        Assert.Equal(2, outcome.Lines.Length);
        Assert.Empty(outcome.Errors);
    }

    [UnixFact]
    public void CtrlCPrintsTheBestEstimateAndSparesTheOutputFile()
    {
        workspace.Write("out.json", "precious");
        // Many stages that vary independently, where each digit costs a hundred times the paths.
        var random = new Random(1);
        var years = Enumerable.Range(0, 30).ToDictionary(year => $"year {year}", _ => new { matrix = Enumerable.Range(0, 20).Select(_ => Enumerable.Range(0, 20).Select(_ => Math.Pow(random.NextDouble(), 20)).ToArray()).ToArray() });
        workspace.Write("model.json", System.Text.Json.JsonSerializer.Serialize(new { environments = years, switching = "independent" }));
        // A test run in the background inherits an ignored SIGINT, which perl can restore and a shell cannot.
        var process = workspace.Start("perl", ["-e", "$SIG{INT} = 'DEFAULT'; exec @ARGV", "dotnet", Workspace.Tool, .. "analyze model.json --tolerance 1e-12 --max-seconds 250 --format json -o out.json".Split(' ')]);
        while (!process.HasExited && process.TotalProcessorTime < TimeSpan.FromSeconds(4))
            Thread.Sleep(50);
        workspace.Bash($"kill -INT {process.Id}").Expect(0);
        var rate = Workspace.Finish(process).Expect(130).Json.GetProperty("growthRate");
        Assert.False(rate.GetProperty("converged").GetBoolean());
        Assert.InRange(rate.GetProperty("error").GetDouble(), 1e-15, 1e-2);
        Assert.Equal("precious", workspace.Read("out.json"));
        Assert.Equal(["model.json", "out.json"], workspace.FileNames);
    }

    [Fact]
    public void AFileOverTheLimitIsRefusedUnread()
    {
        using (var huge = File.Create(Path.Join(workspace.Folder, "huge.csv")))
            huge.SetLength(300L << 20);
        var before = GC.GetAllocatedBytesForCurrentThread();
        Assert.Contains("256", Assert.Throws<PopFunException>(() => Model.Load(Path.Join(workspace.Folder, "huge.csv"))).Message);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 1 << 20);
    }
}
