namespace PopFun.Tests;

/// <summary>What the host adds to reading: patterns, options, and text that says what was assumed.</summary>
public sealed class ReadingTests : IDisposable
{
    private readonly Workspace workspace = new();

    public void Dispose() => workspace.Dispose();

    [Fact]
    public void APatternSkipsHiddenFilesAndARangePicksCells()
    {
        workspace.Write("a.csv", "9,9,9\n9,0,8\n9,0.5,0\n");
        workspace.Write("._a.csv", "100");
        workspace.Write("~$a.csv", "100");
        var model = Model.Load(Path.Join(workspace.Folder, "*.csv"), new() { Range = "B2:C3" });
        Assert.Equal(2, model.Analyze().Lambda.Value, 12);
    }

    [Fact]
    public void TheTextNamesTheDefaultStartAndEachEnvironmentsChance()
    {
        const string text = "stages: [calf, cow]\nenvironments: {dry: {births: '[0 1; 0 0]', survival: 0.5}, wet: {survival: 0.2}}\nswitching: {independent: [0.7, 0.3]}";
        var printed = workspace.PopFun("extinction -", text).Expect(0).Output.ReplaceLineEndings(" ");
        Assert.All(["'calf'", "--initial", "dry 70%, wet 30%"], (string words) => Assert.Contains(words, printed));
        Assert.Null(Wording.DefaultStart(Model.Parse(text, new() { Initial = [1, 0] })));
    }

    [Fact]
    public void ABatchAsTextFitsATerminalAndGivesItsFailuresInFull()
    {
        static string Line(Func<int, string> key, string matrix) => $"{string.Join(',', Enumerable.Range(1, 40).Select(key))},{matrix}\n";
        var table = Line(index => $"column{index}", "matA") + Line(index => $"A species with a very long name {index}", "[0 8 0.5 0]") + Line(_ => "short", "[NA NA NA NA]");
        var outcome = workspace.PopFun("batch -", table).Expect(4);
        Assert.All(outcome.Lines, line => Assert.InRange(line.Length, 0, 120));
        Assert.All(["of the 40 key columns", "line 3, matA", "3 more problems"], (string words) => Assert.Contains(words, outcome.Output.ReplaceLineEndings(" ")));
    }

    [Fact]
    public void JsonLinesComeFromStandardInput()
    {
        const string line = """{"key": {"id": 7}, "model": {"environments": {"e": {"matrix": [[0, 8], [0.5, 0]]}}}}""";
        var row = workspace.PopFun("batch - --report lambda --format json", line).Expect(0).Json.GetProperty("rows")[0];
        Assert.Equal("7", row.GetProperty("key").GetProperty("id").GetString());
        Assert.Equal(2, row.GetProperty("result").GetProperty("lambda").GetProperty("value").GetDouble(), 12);
    }
}
