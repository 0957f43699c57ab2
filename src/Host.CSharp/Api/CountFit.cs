using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>What a series of counts is taken to be.</summary>
public enum CountModel
{
    /// <summary>Exact counts of a population whose log size is a random walk (Dennis, Munholland &amp; Scott 1991).</summary>
    RandomWalk,

    /// <summary>The same walk, counted with lognormal error.</summary>
    ObservationError,

    /// <summary>Exact counts, with a log growth that falls in proportion to the size.</summary>
    Ricker,
}

/// <summary>Which columns hold a series of counts, and what is fitted to it.</summary>
/// <param name="Time">The column of years, numbers or dates.</param>
/// <param name="Total">The column of the counts.</param>
public sealed record CountRequest(string Time, string Total)
{
    /// <summary>A random walk by default.</summary>
    public CountModel Model { get; init; }

    /// <summary>The sheet of a workbook.</summary>
    public string? Sheet { get; init; }

    internal Core.CountRequest ToCore() => new(Time, Total, Sheet is null ? null : new(Sheet), Model switch
    {
        CountModel.ObservationError => Core.CountModel.ObservationError,
        CountModel.Ricker => Core.CountModel.Ricker,
        _ => Core.CountModel.RandomWalk,
    });
}

/// <summary>A number fitted to counts, with the 95% range that they leave. An end is null where they set no limit.</summary>
public sealed record CountEstimate(double Estimate, double? Low, double? High);

/// <summary>How growth falls with size in Ricker's model.</summary>
/// <param name="Strength">The fall in the log growth for each individual.</param>
/// <param name="CarryingCapacity">The size at which growth is 0. Null unless growth is positive in a rare population and falls with size.</param>
/// <param name="PValue">The share of simulated series without crowding that seem at least as crowded (Dennis &amp; Taper 1994).</param>
public sealed record RickerCrowding(CountEstimate Strength, CountEstimate? CarryingCapacity, double PValue);

/// <summary>Count-based viability: the mean and the variance of the log growth in one unit of time.</summary>
[JsonConverter(typeof(ResultConverter<CountFit>))]
public sealed class CountFit
{
    private readonly Core.CountFit inner;
    private readonly string name;

    private CountFit(Core.CountFit inner, string name) => (this.inner, this.name) = (inner, name);

    /// <summary>The mean log growth. With crowding, that of a rare population.</summary>
    public CountEstimate GrowthRate => Of(inner.GrowthRate);

    /// <summary>The variance of the log growth.</summary>
    public CountEstimate Variance => Of(inner.Variance);

    /// <summary>The variance of the error in a log count, where that was fitted.</summary>
    public CountEstimate? ObservationVariance => inner.ObservationVariance is { } found ? Of(found.Value) : null;

    /// <summary>Where Ricker's model was fitted.</summary>
    public RickerCrowding? Crowding => inner.Crowding?.Value is { } found
        ? new(Of(found.Strength), found.CarryingCapacity is { } size ? Of(size.Value) : null, found.PValue)
        : null;

    /// <summary>How many counts there are.</summary>
    public int Counts => inner.Counts;

    /// <summary>The first and the last time, as they were written.</summary>
    public (string First, string Last) Period => inner.Period.ToValueTuple();

    /// <summary>What a unit of time is called, where the table shows it. Dates are taken in years.</summary>
    public string? Unit => inner.Unit?.Value;

    /// <summary>What the reader should know.</summary>
    public IReadOnlyList<Warning> Warnings => field ??= inner.Warnings.ToApi();

    internal Core.CountSeries Series => inner.Series;

    /// <summary>Fits a file. Of <paramref name="reading"/>, only <see cref="LoadOptions.BeforeReading"/> and <see cref="LoadOptions.Files"/> count.</summary>
    /// <exception cref="PopFunException">It lists each line at fault.</exception>
    public static CountFit Load(string path, CountRequest request, RunOptions? options = null, LoadOptions? reading = null)
    {
        using var stream = Files.Open(path, reading);
        return Read(stream, path, request, options);
    }

    /// <summary>Fits a stream, which messages call <paramref name="name"/>.</summary>
    public static CountFit Read(Stream stream, string name, CountRequest request, RunOptions? options = null) =>
        new(Core.CountFitModule.read(RunOptions.Start(options), request.ToCore(), name, stream).OrThrow(), name);

    /// <summary>A model that starts at the last count, and keeps the doubt for <see cref="Model.Uncertainty"/>.</summary>
    public Model ToModel() => new(Core.CountFitModule.family(inner).OrThrow(), name);

    /// <summary>That model's file, with comments.</summary>
    public string ToYaml() => Core.CountFitModule.modelFile(inner);

    /// <summary>Whether the two have the same estimates and warnings.</summary>
    public override bool Equals(object? obj) => obj is CountFit other && Document.Of(this).ToJson() == Document.Of(other).ToJson();

    /// <inheritdoc/>
    public override int GetHashCode() => GrowthRate.GetHashCode();

    private static CountEstimate Of(Core.CountEstimate found) => new(found.Estimate, found.Low?.Value, found.High?.Value);
}
