using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>Which paths to draw.</summary>
public sealed record SimulationRequest
{
    /// <summary>The last time. In discrete time it is a whole number.</summary>
    public double Until { get; init; } = 50;

    /// <summary>The time between reports, which only continuous time can change from 1.</summary>
    public double Step { get; init; } = 1;

    /// <summary>How many paths, where there is any chance.</summary>
    public int Paths { get; init; } = 1000;

    /// <summary>Whether to add demographic chance. By default it is added with <see cref="Below"/>, where a model without flows allows it.</summary>
    public bool? Individuals { get; init; }

    /// <summary>A threshold of quasi-extinction.</summary>
    public double? Below { get; init; }

    /// <summary>The time from which <see cref="Below"/> is watched. It must be one of the reported times.</summary>
    public double After { get; init; }

    /// <summary>Whether to hold the model's numbers at their values. Otherwise each path draws its own from <c>uncertain</c> and from a census.</summary>
    public bool BestEstimate { get; init; }

    /// <summary>The stages that count, as names, 1-based positions or ranges such as <c>3-6</c>; empty for all.</summary>
    public IReadOnlyList<string> Count { get; init; } = [];

    /// <summary>How many generations to split the population into.</summary>
    public int? Generations { get; init; }
}

/// <summary>Paths of a population.</summary>
/// <param name="Series">At each step from 0, and at the last time.</param>
/// <param name="Paths">1 where nothing was sampled.</param>
/// <param name="Method">How the series was obtained.</param>
/// <param name="Generations">The log size of each generation, averaged over the paths.</param>
/// <param name="GenerationEstimate">R0 from the growth of the generations (Bacaër &amp; Khaladi 2013).</param>
/// <param name="Warnings">What the reader should know.</param>
[JsonConverter(typeof(ResultConverter<SimulationResult>))]
public sealed record SimulationResult(
    IReadOnlyList<Snapshot> Series, int Paths, string Method, IReadOnlyList<double> Generations,
    Estimate? GenerationEstimate, IReadOnlyList<Warning> Warnings)
{
    /// <summary>What each path drew for itself: parameters by name, and <c>the census</c>. Empty where the model's numbers were held.</summary>
    public IReadOnlyList<string> Drawn { get; init; } = [];

    /// <summary>Flows with one path: the peak of each of <see cref="Model.InfectedPopulations"/>; or of the counted total, where stages are counted, a threshold is watched or nobody is infected.</summary>
    public IReadOnlyList<PathPeak> Peaks { get; init; } = [];

    /// <summary>The error of a share of the paths, such as <see cref="Snapshot.Extinct"/>: the longer side of Wilson's 95% interval, which also covers what no path met. Null where nothing was sampled.</summary>
    public double? ShareError(double? share) => share is { } known && (Method == Core.Method.Sampling.Name || Method == Core.Method.TauLeaping.Name) ? Core.Simulation.shareError(Paths, known) : null;
}

/// <summary>The population at one time.</summary>
/// <param name="Time">After the start.</param>
/// <param name="Mean">Of the total of the counted stages.</param>
/// <param name="LogMean">Its natural log, which stays finite where the mean is past the range of a double.</param>
/// <param name="Error">The error of the mean.</param>
/// <param name="Stages">Each stage's mean.</param>
/// <param name="Quantiles">Of the total of the counted stages.</param>
/// <param name="Extinct">The share of paths with nobody left.</param>
/// <param name="Below">The share of paths that have been under the threshold by now.</param>
/// <param name="Deterministic">Pulses: the size in the deterministic model.</param>
public sealed record Snapshot(
    double Time, double Mean, double LogMean, double Error, IReadOnlyList<StageMean> Stages, IReadOnlyList<Quantile> Quantiles,
    double Extinct, double? Below, double? Deterministic)
{
    /// <summary>The mean amount of each named flow since the snapshot before.</summary>
    public IReadOnlyDictionary<string, double> Flows { get; init; } = new ValueDictionary<double>([]);

    /// <summary>Flows with one path: R0 with the rates and the compartments as they are now.</summary>
    public double? EffectiveR { get; init; }

    /// <summary>Each group that has a counted stage; empty in a model without groups.</summary>
    public IReadOnlyList<GroupSnapshot> Groups { get; init; } = [];

    /// <summary>The mean number of groups that are occupied; null in a model without groups.</summary>
    public double? Occupancy => Groups.Count == 0 ? null : Groups.Sum(group => group.Occupied);

    internal double TotalOf(HashSet<string> stages) => Stages.Where(stage => stages.Contains(stage.Stage)).Sum(stage => stage.Mean);
}

/// <summary>The counted stages of one group at one time.</summary>
/// <param name="Name">Its labels.</param>
/// <param name="Stages">Those that make up its total.</param>
/// <param name="Mean">Of that total.</param>
/// <param name="Error">The error of the mean.</param>
/// <param name="Occupied">The share of paths on which it now holds the threshold or more, or with no threshold anyone.</param>
/// <param name="Below">Discrete time: the share of paths on which it has been under the threshold by now.</param>
public sealed record GroupSnapshot(string Name, IReadOnlyList<string> Stages, double Mean, double Error, double Occupied, double? Below);

/// <summary>The highest total of some stages on a path, which may lie between the reported times.</summary>
/// <param name="Stages">Those that make up the total.</param>
/// <param name="Time">After the start.</param>
/// <param name="Size">The total then.</param>
public sealed record PathPeak(IReadOnlyList<string> Stages, double Time, double Size)
{
    /// <summary>Whether it stands above both ends of a series.</summary>
    internal bool IsInside(IReadOnlyList<Snapshot> series) => Size > (1 + 1e-6) * Math.Max(series[0].TotalOf([.. Stages]), series[^1].TotalOf([.. Stages]));
}

/// <summary>One path at one time.</summary>
/// <param name="Time">After the start.</param>
/// <param name="Total">Of the counted stages.</param>
/// <param name="Stages">The size of each stage.</param>
/// <param name="Flows">The amount of each named flow since the point before.</param>
public sealed record PathPoint(double Time, double Total, IReadOnlyDictionary<string, double> Stages, IReadOnlyDictionary<string, double> Flows);

/// <summary>The mean size of one stage.</summary>
/// <param name="Stage">Its name.</param>
/// <param name="Mean">Over the paths.</param>
public sealed record StageMean(string Stage, double Mean);

/// <summary>The size that a share of the paths stay under.</summary>
/// <param name="Level">The share, such as 0.025.</param>
/// <param name="Size">The total of the counted stages.</param>
public sealed record Quantile(double Level, double Size);
