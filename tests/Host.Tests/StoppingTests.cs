using System.Globalization;

namespace PopFun.Tests;

/// <summary>Each model here takes minutes unless it is stopped, so a test that ends has shown that it was.</summary>
public sealed class StoppingTests
{
    private static readonly RunOptions Stopped = new() { CancellationToken = new(canceled: true), Threads = 2 };

    private const string NarrowBirths = """
        time: continuous
        period: 1
        age: {oldest: 40, fertility: exp(-((t - 0.5) / 0.01)^2) / 0.01, mortality: 1}
        """;

    private const string CrowdedPulses = """
        time: pulsed
        interval: 1
        mortality: 0.3 + 0.00025 * x
        offspring: {law: poisson, mean: 2}
        initial: {population: [5]}
        """;

    private static string Square(int size, Func<int, int, string> cell) =>
        $"[{string.Join(", ", Enumerable.Range(0, size).Select(row =>
            $"[{string.Join(", ", Enumerable.Range(0, size).Select(column => cell(row, column)))}]"))}]";

    private static Model Continuous(string period, string births, string losses) =>
        Model.Parse($"time: continuous\n{period}\nenvironments:\n  e:\n    births: {births}\n    losses: {losses}\n");

    private static Model StiffSeasons(int size) => Continuous(
        "period: 1",
        Square(size, (row, column) => row == (column + 1) % size
            ? string.Create(CultureInfo.InvariantCulture, $"900 * (1 + 0.9 * cos(2 * pi * t + {row}))")
            : "0.5"),
        Square(size, (row, column) => row == column ? string.Create(CultureInfo.InvariantCulture, $"{900 + (10 * row)}") : "0"));

    private static void SaysStopped(IEnumerable<Warning> warnings) =>
        Assert.Contains(warnings, warning => warning.Code == "not-converged");

    [Fact]
    public void AnIntegratorStops() => Assert.False(StiffSeasons(150).GrowthRate(Stopped).Converged);

    [Fact]
    public void TheMeshesOfAgesStop() => Assert.False(Model.Parse(NarrowBirths).GrowthRate(Stopped).Converged);

    [Fact]
    public void AChainOfPulsesStops() => SaysStopped(Model.Parse(CrowdedPulses).Extinction(options: Stopped).Warnings);

    [Fact]
    public void ACheapAnswerIsStillGiven()
    {
        var rate = Continuous("", "[[2]]", "[[0.5]]").GrowthRate(Stopped);
        Assert.True(rate.Converged);
        Assert.Equal(1.5, rate.Value, 1e-12);
    }

    [Fact]
    public void ASimulationKeepsItsStart()
    {
        var events = Continuous("", "[[1e6]]", "[[1e6]]");
        foreach (var (model, individuals) in new[] { (events, true), (StiffSeasons(60), false), (Model.Parse(CrowdedPulses), false) })
        {
            var result = model.Simulate(new() { Until = 10_000, Individuals = individuals }, Stopped);
            SaysStopped(result.Warnings);
            Assert.True(Assert.Single(result.Series).Mean > 0);
        }
    }

    [Fact]
    public void AMasterEquationOwnsUpToWhatItMissed()
    {
        var model = Continuous("", "[[0, 1], [0, 0]]", "[[2, 0], [-1, 1]]");
        Assert.True(model.SizeLaw(1, 1000, Stopped).Error >= 0.99);
        SaysStopped(model.Extinction(new() { Truncations = [1000] }, Stopped).Warnings);
    }
}
