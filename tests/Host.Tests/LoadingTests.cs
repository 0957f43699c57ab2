namespace PopFun.Tests;

public sealed class LoadingTests : IDisposable
{
    private const string Commas = """
        stages: ["young, small", "I [0,18)", old]
        environments: {e: {matrix: [[0, 1, 3], [0.5, 0, 0], [0, 0.5, 0]]}}
        initial: {population: [1, 2, 4]}
        """;

    private readonly Workspace workspace = new();

    public void Dispose() => workspace.Dispose();

    private Outcome Ask(params string[] words) => workspace.Run("dotnet", [Workspace.Tool, .. words, "--format", "json"]).Expect(0);

    [Theory]
    [InlineData("young, small,I [0,18)")]
    [InlineData("I [0,18),\"young, small\"")]
    public void ANameInAListMayHoldAComma(string names)
    {
        workspace.Write("m.yaml", Commas);
        Assert.Equal(
            Ask("simulate", "m.yaml", "--until", "2", "--birth-rows", "1,2", "--count", "1,2").Output,
            Ask("simulate", "m.yaml", "--until", "2", "--birth-rows", names, "--count", names).Output);
    }

    [Fact]
    public void SoMayAColumnOfAGroup()
    {
        workspace.Write("t.csv", "\"site, plot\",year,a11\nA,1,2\nA,2,0.5\nB,1,3\n");
        Assert.Equal(2, Ask("batch", "t.csv", "--group-by", "site, plot", "--switching", "cycle").Json.GetProperty("rows").GetArrayLength());
    }

    [Fact]
    public void ReadingCanBeStopped()
    {
        var row = string.Join(',', Enumerable.Repeat('0', 2000)) + "\n";
        var path = workspace.Write("m.csv", string.Concat(Enumerable.Repeat(row, 2000)));
        var stopped = new RunOptions { CancellationToken = new(canceled: true) };
        Assert.Contains("being read", Assert.Throws<PopFunException>(() => stopped.Load(() => Model.Load(path))).Message);
        Assert.Contains("--max-seconds", workspace.PopFun("analyze m.csv --max-seconds 0.000001").Expect(2).Errors);
    }

    [Fact]
    public void AReadOnlyFileIsNotReplaced()
    {
        workspace.Write("m.csv", "2");
        var kept = new FileInfo(workspace.Write("kept.txt", "kept")) { IsReadOnly = true };
        Assert.Contains("read-only", workspace.PopFun("analyze m.csv -o kept.txt").Expect(2).Errors);
        Assert.Equal("kept", workspace.Read("kept.txt"));
        kept.IsReadOnly = false;
    }

    [UnixFact]
    public void AFileThatCannotGrowLeavesNoDraft()
    {
        workspace.Write("m.csv", "1");
        // The runtime maps its code through a file, which the limit would stop too.
        var outcome = workspace.Bash("export DOTNET_EnableWriteXorExecute=0; ulimit -f 1; popfun simulate m.csv --until 500 --format json -o out.json");
        Assert.Contains("Writing failed", outcome.Expect(2).Errors);
        Assert.Equal(["m.csv"], workspace.FileNames);
    }
}
