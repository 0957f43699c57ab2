using System.Diagnostics;

namespace PopFun.Cli;

/// <summary>What stands in for files and the terminal when a <see cref="Worker"/> runs a command.</summary>
internal sealed class Call
{
    private readonly long began = Stopwatch.GetTimestamp();

    /// <summary>The files that came with the request.</summary>
    public IReadOnlyDictionary<string, byte[]>? Files { get; set; }

    public StringWriter Output { get; } = new() { NewLine = "\n" };

    public bool IsJson { get; set; }

    /// <summary>Null unless the figure was asked for.</summary>
    public StringWriter? Figure { get; set; }

    public List<Problem> Problems { get; } = [];

    public RowWarnings RowWarnings { get; } = new();

    public Run? Run { get; set; }

    public ProgressLine? Progress { get; set; }

    public double Seconds => Stopwatch.GetElapsedTime(began).TotalSeconds;
}
