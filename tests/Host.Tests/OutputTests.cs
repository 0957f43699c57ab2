namespace PopFun.Tests;

/// <summary>No output replaces an input, and whatever stands in for a file gets all of the output or a message.</summary>
public sealed class OutputTests : IDisposable
{
    private const string Year = "0,2\n0.3,0.5\n", Plant = "parameters: {p: 1}\nenvironments: {e: {matrix: {file: data/y1.csv}}}\n";
    private readonly Workspace workspace = new();

    public OutputTests()
    {
        workspace.Write("data/y1.csv", Year);
        workspace.Write("data/y2.csv", Year);
        workspace.Write("model.yaml", Plant);
    }

    public void Dispose() => workspace.Dispose();

    [Theory]
    [InlineData("simulate model.yaml --plot model.yaml", "model.yaml")]
    [InlineData("analyze model.yaml -o data/y1.csv", "y1.csv")]
    [InlineData("analyze data/y*.csv --switching cycle -o data/../data/y2.csv", "y2.csv")]
    [InlineData("batch data/y1.csv -o data/y1.csv", "y1.csv")]
    [InlineData("sweep model.yaml --vary p=1,2 --plot data/y1.csv", "y1.csv")]
    [InlineData("simulate model.yaml --plot both.svg -o both.svg", "both.svg")]
    public void AnOutputThatIsAlsoReadOrWrittenIsRefused(string command, string name)
    {
        Assert.Contains(name, workspace.PopFun(command).Expect(2).Errors);
        AssertUntouched();
        Assert.Equal(["model.yaml"], workspace.FileNames);
    }

    [UnixFact]
    public void NorCanALinkOrStandardInputHideAnInput()
    {
        workspace.Bash("ln -s data folder; ln -s model.yaml link").Expect(0);
        foreach (var command in new[] { "analyze model.yaml -o folder/y1.csv", "analyze link -o model.yaml", "analyze model.yaml -o link", "analyze - -o model.yaml <model.yaml" })
            Assert.Contains("also the input", workspace.Bash($"popfun {command}").Expect(2).Errors);
        AssertUntouched();
    }

    [UnixFact]
    public void StandardOutputByItsNameAppends()
    {
        workspace.Bash("echo first >log; popfun example songbird -o /dev/stdout >>log").Expect(0);
        Assert.Equal("first\n" + Example.Named("songbird").Text, workspace.Read("log"));
    }

    [UnixFact]
    public void APipeThatDoesNotBlockGetsEveryLine() => Assert.Equal("6001", workspace.Bash("""
        perl -MFcntl -e 'fcntl(STDOUT, F_SETFL, O_NONBLOCK); exec @ARGV' popfun sweep model.yaml --vary p=0:1:6000 --report lambda --format csv |
            { sleep 2; wc -l; }
        """).Expect(0).Output.Trim());

    [UnixFact]
    public void AClosedOrFullOutputIsAMessage()
    {
        string[] broken = File.Exists("/dev/full") ? [">&-", ">/dev/full"] : [">&-"];
        foreach (var redirection in broken)
        {
            Assert.Contains("Writing failed", workspace.Bash($"popfun analyze model.yaml {redirection}").Expect(2).Errors);
            Assert.Contains("Writing failed", workspace.Bash($"popfun --help {redirection}").Expect(2).Errors);
        }
    }

    [UnixFact]
    public void AHangUpLeavesNoDraft()
    {
        var process = workspace.Start(
            "perl", "-e", "$SIG{HUP} = 'DEFAULT'; exec @ARGV", "dotnet", Workspace.Tool, "sweep", "model.yaml", "--vary", "p=0:1:1e7", "-o", "rows.txt");
        while (!process.HasExited && workspace.FileNames.Length < 2)
            Thread.Sleep(20);
        workspace.Bash($"kill -HUP {process.Id}").Expect(0);
        Assert.NotEqual(0, Workspace.Finish(process).Status);
        Assert.Equal(["model.yaml"], workspace.FileNames);
    }

    private void AssertUntouched() => Assert.Equal([Year, Year, Plant], new[] { "data/y1.csv", "data/y2.csv", "model.yaml" }.Select(workspace.Read));
}
