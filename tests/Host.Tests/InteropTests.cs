using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using MathNet.Numerics.LinearAlgebra;
using PopFun.Interactive;

namespace PopFun.Tests;

/// <summary>Results as .NET programs expect them: serialised, formatted, compared, and passed to other libraries.</summary>
public sealed class InteropTests
{
    private static readonly Model Deer = Model.Load("example:deer-harvest");
    private static readonly Axis[] Harvests = [Axis.Evenly("harvest", 0, 0.2, 3)];

    private static readonly Dictionary<string, Func<object>> Results = new()
    {
        ["analyze"] = () => Deer.Analyze(),
        ["extinction"] = () => Deer.Extinction(),
        ["sensitivity"] = () => Deer.Sensitivity(Quantity.Lambda),
        ["simulate"] = () => Deer.Simulate(),
        ["check"] = Deer.Describe,
        ["threshold"] = () => Deer.Threshold("harvest"),
    };

    public static TheoryData<string> Commands => [.. Results.Keys];

    [Theory, MemberData(nameof(Commands))]
    public void AResultSerialisesToTheCommandsJsonAndEqualsItsRepeat(string command)
    {
        using var workspace = new Workspace();
        var options = command switch { "sensitivity" => " --of lambda", "threshold" => " --parameter harvest", _ => "" };
        var printed = workspace.PopFun($"{command} example:deer-harvest --format json{options}").Expect(0).Output;
        var (result, again) = (Results[command](), Results[command]());
        Assert.Equal(Worded(printed), Worded(JsonSerializer.Serialize(result)));
        Assert.Equal(result, again);
        Assert.Equal(result.GetHashCode(), again.GetHashCode());
    }

    [Fact]
    public void DifferentResultsDiffer()
    {
        Assert.NotEqual(Deer.Analyze(), Deer.With("harvest", 0.01).Analyze());
        Assert.NotEqual(Deer.Describe(), Deer.With("harvest", 0.01).Describe());
        Assert.Equal(Deer.Sweep(Harvests), Deer.Sweep(Harvests));
    }

    [Fact]
    public void ARowOfAnyRequestSerialises()
    {
        var rows = Deer.Sweep(Harvests, new() { Quantities = [Quantity.R0], Question = Question.Of("extinctionProbability") }).ToList();
        var line = JsonSerializer.SerializeToNode(rows)![2]!;
        Assert.Equal(0.2, (double)line["key"]!["harvest"]!);
        Assert.Equal(rows[2].Result!.Quantities[0].Estimate!.Value, (double)line["result"]!["r0"]!["value"]!);
        Assert.Equal(rows[2].Result!.Answers.Number("extinctionProbability")!.Value, (double)line["result"]!["extinctionProbability"]!["value"]!);
    }

    [Fact]
    public void AChangedResultIsNotWrittenAsItWas() =>
        Assert.Throws<PopFunException>(() => JsonSerializer.Serialize(Deer.Analyze() with { R0 = null }));

    [Fact]
    public void AProblemHoldsItsCodeAndSetting()
    {
        var unknown = Assert.Throws<PopFunException>(() => Deer.Ask(Question.Of("r00"))).Problems[0];
        Assert.Equal(("unknown-key", "Keys"), (unknown.Code, unknown.Setting));
        Assert.Null(Assert.Throws<PopFunException>(() => Deer.With("harvest", 2).Describe()).Problems[0].Setting);
    }

    [Fact]
    public void AnEstimateObeysItsFormat()
    {
        var (api, core) = (new Estimate(1.23456, 1e-9, "structure", false, true), new Core.Estimate(1.23456, 1e-9, Core.Method.Structure, true));
        Assert.Equal("1.23 1.235", string.Create(CultureInfo.InvariantCulture, $"{api:F2} {core:F3}"));
        Assert.Equal($"{api} {core}", api.ToString() + " " + core.ToString());
    }

    [Fact]
    public void AFigureTakesTheRowsOfASweep()
    {
        var points = Deer.Sweep(Harvests).Select(row => new SweepPoint(row.Key, row.Result!.Answers.Number("r0"))).ToList();
        Assert.Equal(Figures.Sweep(points, "r0"), Figures.Sweep(Deer.Sweep(Harvests), "r0"));
        Assert.Throws<PopFunException>(() => Figures.Sweep(Deer.Sweep(Harvests), "meanTime"));
    }

    [Fact]
    public void MathNetMatricesGoInAndComeOut()
    {
        var matrix = Matrix<double>.Build.SparseOfArray(new[,] { { 0, 3.0 }, { 0.5, 0.6 } });
        var model = Model.Cycle(matrix.ToRates("year")).WithPopulation(Vector<double>.Build.Dense([1, 2]));
        var result = model.Analyze();
        var shares = result.Structure![0].Shares.ToVector();
        Assert.InRange((matrix * shares - result.Lambda.Value * shares).L2Norm(), 0, 1e-12);
        Assert.Equal(1, model.Sensitivity(Quantity.Lambda).Overall[0].ToMatrix(cell => cell.Elasticity).RowSums().Sum(), 12);
        Assert.Equal(matrix.ToArray(), Core.MathNetValues.toMatrix(Core.MathNetValues.ofMatrix(matrix)).ToArray());
    }

    [Fact]
    public void TheCoresOwnResultsAreDrawn()
    {
        var cells = new[,] { { 0, 3.0 }, { 0.5, 0.6 } };
        var (core, host) = (Core.Build.constant(Core.VitalRates.NewWhole(Core.MatrixModule.ofArray(cells))).ResultValue, Model.Cycle(new Rates("always", cells)));
        var paths = Core.Simulation.run(Core.SettingsModule.defaults, Core.Simulation.standard, core).ResultValue;
        Assert.Equal(Figures.Paths(host.Simulate(), host), Display.Paths(paths, core));
        var analysis = Core.Analysis.run(Core.SettingsModule.defaults, Core.Analysis.standard, core).ResultValue;
        Assert.Equal(Wording.Summary(host.Analyze(), host), Display.Summary(analysis, core));
        Assert.NotEmpty(analysis.Warnings);
        Assert.All(analysis.Warnings, warning => Assert.Contains(warning.Message, analysis.ToString()));
    }

    [Fact]
    public void AScriptLoadsAModelWithItsDataAndPrintsIt()
    {
        using var workspace = new Workspace();
        workspace.Write("data/year.csv", "0,3\n0.5,0.6\n");
        var path = workspace.Write("data/model.yaml", "parameters: {cut: 0.5}\nenvironments:\n  year: {matrix: {file: year.csv}}\nscale: [{by: cut}]\n");
        Assert.Contains("cut = 0.5", Script.LoadFamily(path).ToString());
        var (model, settings) = (Script.LoadModel(path), Core.SettingsModule.defaults);
        Assert.Equal(Math.Log(0.5 * (0.3 + Math.Sqrt(1.59))), Core.GrowthRate.estimate(settings, model).Value, 12);
        var lines = Script.OrFail(Core.Simulation.run(settings, Core.Simulation.standard, model)).ToString()!.Split('\n');
        Assert.Equal(["time", "total"], lines[1].Split(' ', StringSplitOptions.RemoveEmptyEntries));
        Assert.StartsWith("50 ", lines[12].TrimStart());
        Assert.Contains("'cutt'", Assert.Throws<PopFunException>(() => Script.OrFail(Core.FamilyModule.set("cutt", 1, Script.LoadFamily(path)))).Message);
    }

    /// <summary>The command words a warning with its flags, so only the codes are compared.</summary>
    private static string Worded(string json)
    {
        var document = JsonNode.Parse(json)!;
        foreach (var warning in document["warnings"]!.AsArray())
            warning!.AsObject().Remove("message");
        return document.ToJsonString();
    }
}
