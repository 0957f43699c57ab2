using System.Text.Json;
using System.Text.RegularExpressions;

namespace PopFun.Tests;

/// <summary>Models and command lines written for a release still work.</summary>
public sealed class ReleaseTests
{
    private static readonly string Folder = Path.Join(Workspace.Root, "tests", "Release", "0.1.0");

    public static TheoryData<string> Models => Names("answers.json");

    public static TheoryData<string> Commands => Names("flags.json");

    public static TheoryData<string> CommandLines => Names("commands.json");

    public static TheoryData<string> SavedModels =>
    [
        .. Directory.GetFiles(Path.Join(Folder, ".."), "*.yaml", SearchOption.AllDirectories).Select(path => Path.GetRelativePath(Workspace.Root, path)),
    ];

    [Theory, MemberData(nameof(SavedModels))]
    public void AModelOpensWhole(string path)
    {
        var model = Model.Load(Path.Join(Workspace.Root, path));
        var written = model.ToYaml();
        Assert.Empty(model.Refusals);
        Assert.Equal(model.Parameters, Model.Parse(written).Parameters);
        Assert.Equal(model.Describe().Summary, Model.Parse(written).Describe().Summary);
        var fields = Regex.Matches(File.ReadAllText(Path.Join(Workspace.Root, path)), @"(?m)^(varying|uncertain|correlations|sizes|ceiling|compartments|flows|groups|initial):");
        Assert.All(fields, field => Assert.Contains(field.Value, written));
    }

    [Theory, MemberData(nameof(Models))]
    public void AModelKeepsItsAnswers(string name)
    {
        var (released, model) = (Read("answers.json").GetProperty(name), Model.Load(Path.Join(Folder, "models", name)));
        var analysis = model.Analyze();
        var extinction = new Lazy<ExtinctionResult>(() => model.Extinction(options: new() { Tolerance = 1e-2 }));
        Assert.Equal(released.GetProperty("verdict").GetString(), analysis.Verdict.ToString(), ignoreCase: true);
        foreach (var answer in released.GetProperty("quantities").EnumerateObject())
        {
            var found = answer.Name switch
            {
                "growthRate" => analysis.GrowthRate,
                "lambda" => analysis.Lambda,
                "r0" => analysis.R0,
                "meanGrowthRate" => analysis.MeanGrowthRate,
                "meanR0" => analysis.MeanR0,
                "breakEven" => analysis.BreakEven,
                "generationTime" => analysis.GenerationTime,
                "cycleGrowth" => analysis.CycleGrowth,
                "dampingRatio" => analysis.DampingRatio,
                "entropy" => analysis.Entropy,
                "reproductivePotential" => analysis.ReproductivePotential,
                "equilibrium" => analysis.Equilibrium?.Size,
                "extinctionProbability" => extinction.Value.Probability,
                "extinctionRate" => extinction.Value.Rate,
                "meanTime" => extinction.Value.MeanTime,
                _ => null,
            };
            var (value, error) = (answer.Value[0].GetDouble(), answer.Value[1].GetDouble());
            var rounding = 1e-9 * Math.Max(1, Math.Abs(value));
            // A much wider error would agree with anything.
            Assert.True(
                found is not null && found.Error <= (10 * error) + rounding && Math.Abs(found.Value - value) <= (2 * (error + found.Error)) + rounding,
                $"{answer.Name} was {value} ± {error}, and is {found}.");
        }
    }

    [Theory, MemberData(nameof(Commands))]
    public void ACommandKeepsItsFlags(string command)
    {
        using var workspace = new Workspace();
        var words = Regex.Matches(workspace.PopFun($"{command} --help").Expect(0).Output, @"[\w-]+").Select(match => match.Value);
        Assert.Empty(Strings(Read("flags.json").GetProperty(command)).Except(words));
    }

    [Theory, MemberData(nameof(CommandLines))]
    public void ACommandLineKeepsItsStatusAndKeys(string line)
    {
        using var workspace = new Workspace();
        foreach (var path in Directory.GetFiles(Path.Join(Folder, "models")))
            workspace.Write(Path.GetFileName(path), File.ReadAllText(path));
        var released = Read("commands.json").GetProperty(line);
        var outcome = workspace.PopFun(line).Expect(released.GetProperty("status").GetInt32());
        if (released.TryGetProperty("keys", out var keys))
            Assert.Empty(Strings(keys).Except(Keys(outcome.Json, "")));
        if (released.TryGetProperty("columns", out var columns))
            Assert.Equal(columns.GetString(), outcome.Lines[0].TrimEnd());
    }

    /// <summary>The path of every key, such as <c>.survival[].probability.value</c>.</summary>
    private static IEnumerable<string> Keys(JsonElement element, string path) => element.ValueKind switch
    {
        JsonValueKind.Object => element.EnumerateObject().SelectMany(each => Keys(each.Value, $"{path}.{each.Name}").Append($"{path}.{each.Name}")),
        JsonValueKind.Array => element.EnumerateArray().SelectMany(each => Keys(each, $"{path}[]")),
        _ => [],
    };

    private static JsonElement Read(string name) => JsonDocument.Parse(File.ReadAllText(Path.Join(Folder, name))).RootElement;

    private static TheoryData<string> Names(string file) => [.. Read(file).EnumerateObject().Select(each => each.Name)];

    private static IEnumerable<string?> Strings(JsonElement array) => array.EnumerateArray().Select(each => each.GetString());
}
