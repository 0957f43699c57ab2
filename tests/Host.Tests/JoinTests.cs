namespace PopFun.Tests;

/// <summary>Shards, joined, are the run that was never divided.</summary>
public sealed class JoinTests : IDisposable
{
    private const string Model = "parameters: {b: 0.5, s: 0.5}\nuncertain: {s: {law: normal, mean: 0.5, sd: 0.3}}\nenvironments: {e: {births: b, survival: s}}\nplans: {nothing: {}, more: {b: 1.2 - s}}\n";
    private const string Sweep = "sweep model.yaml --vary b=-0.1,0,0.3,0.7,2 --report r0,verdict,growthRate";

    private readonly Workspace workspace = new();

    public JoinTests() => workspace.Write("model.yaml", Model);

    public void Dispose() => workspace.Dispose();

    [Theory]
    [InlineData(Sweep, 4, "json csv")]
    [InlineData("sweep model.yaml --vary b=0.3,2", 0, "csv text")]
    [InlineData("uncertainty model.yaml --draws 90 --tolerance 1e-30", 3, "json text")]
    [InlineData("uncertainty model.yaml --plans --least --report lambda,1 --until 2 --draws 30", 0, "json")]
    public void JoinedShardsAreOneRun(string command, int status, string formats)
    {
        Shards(command, 2, 1);
        foreach (var format in formats.Split(' '))
            Assert.Equal(workspace.PopFun($"{command} --format {format}").Output, workspace.PopFun($"join part-2.json part-1.json --format {format}").Expect(status).Output);
    }

    [Fact]
    public void AWrongSetIsRefused()
    {
        string Refusal(params string[] names) => Assert.Throws<PopFunException>(() => Load(names)).Message;
        Shards(Sweep, 2, 1);
        Assert.Contains("2 is missing", Refusal("part-1.json"));
        Assert.Contains("each shard once", Refusal("part-*.json", "part-1.json"));
        Assert.Contains("not JSON", Refusal("part-1.json", "model.yaml"));
        workspace.Write("cut.json", workspace.Read("part-2.json")[..200]);
        Assert.Contains("cut off", Refusal("part-1.json", "cut.json"));
        workspace.Write("model.yaml", Model.Replace("s: 0.5", "s: 0.6"));
        Shards(Sweep, 2, 2);
        Assert.Contains("another run", Refusal("part-*.json"));
    }

    [UnixFact]
    public void ShardsOfTablesThatCameThroughPipesKnowTheirContents()
    {
        string Shard(int index, string values) => $"popfun sweep model.yaml --points <(printf 'b\\n{values}') --report r0 --format json --shard {index}/2 -o {values[0]}-{index}.json\n";
        workspace.Bash(Shard(1, @"1\n2") + Shard(2, @"1\n2") + Shard(2, @"7\n8")).Expect(0);
        Assert.Equal(2, Load("1-1.json", "1-2.json").Rows.Count());
        Assert.Contains("another run", Assert.Throws<PopFunException>(() => Load("1-1.json", "7-2.json")).Message);
    }

    [Fact]
    public void ShardsMayBePipedAndStillSayThatTheyMissedTheTolerance()
    {
        const string command = "sweep model.yaml --vary b=1,2 --report r0 --tolerance 1e-30";
        Shards(command, 2, 1);
        var joined = workspace.PopFun("join - --format csv", workspace.Read("part-2.json") + workspace.Read("part-1.json")).Expect(3);
        Assert.Equal(workspace.PopFun($"{command} --format csv").Expect(3).Output, joined.Output);
        Assert.Contains("shards 1, 2", joined.Errors);
        File.WriteAllText(Path.Join(workspace.Folder, "wide.json"), workspace.Read("part-2.json"), System.Text.Encoding.Unicode);
        Assert.Equal([1, 2], Load("part-1.json", "wide.json").ShortShards);
        workspace.Write("empty.json", "");
        Assert.Contains("It is empty", Assert.Throws<PopFunException>(() => Load("part-1.json", "empty.json")).Message);
    }

    private JoinedRun Load(params string[] names) => JoinedRun.Load(names.Select(name => Path.Join(workspace.Folder, name)));

    private void Shards(string command, int count, int from)
    {
        for (var index = from; index <= count; index++)
            workspace.PopFun($"{command} --shard {index}/{count} --threads {index} --format json -o part-{index}.json");
    }
}
