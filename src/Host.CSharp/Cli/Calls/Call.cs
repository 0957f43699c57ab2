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

    /// <summary>The text as its parts; null unless the caller lays it out itself.</summary>
    public List<Block>? Blocks { get; init; }

    /// <summary>For a caller with no thread of its own: the work asks this often.</summary>
    public Func<bool>? IsStopped { get; set; }

    /// <summary>For a caller that shows a figure with every answer: hears when only that is left to do.</summary>
    public Action<Exit>? BeforeFigure { get; set; }

    public List<Problem> Problems { get; } = [];

    public RowWarnings RowWarnings { get; } = new();

    public Run? Run { get; set; }

    public ProgressLine? Progress { get; set; }

    public double Seconds => Stopwatch.GetElapsedTime(began).TotalSeconds;
}
