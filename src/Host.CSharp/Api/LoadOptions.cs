namespace PopFun;

/// <summary>How several matrices follow each other.</summary>
public enum Switching
{
    /// <summary>One is drawn afresh at each step.</summary>
    Independent,
    /// <summary>In the order given, again and again.</summary>
    Cycle,
}

/// <summary>What matrix files do not say themselves.</summary>
public sealed record LoadOptions
{
    /// <summary>Needed with two or more matrices.</summary>
    public Switching? Switching { get; init; }

    /// <summary>The chances of independent matrices; equal when empty.</summary>
    public IReadOnlyList<double> Weights { get; init; } = [];

    /// <summary>The environment of each of the <see cref="Weights"/>, unless those are in order.</summary>
    public IReadOnlyList<string> WeightNames { get; init; } = [];

    /// <summary>Puts labelled stages in this order, or else names the stages.</summary>
    public IReadOnlyList<string> Stages { get; init; } = [];

    /// <summary>The infected species of an SBML file, or the infected compartments of a model file.</summary>
    public IReadOnlyList<string> Infected { get; init; } = [];

    /// <summary>The rows that hold births: stage names, 1-based positions or ranges such as <c>3-6</c>.</summary>
    public IReadOnlyList<string> BirthRows { get; init; } = [];

    /// <summary>The columns that hold births. Rows or columns alone mean all of the other.</summary>
    public IReadOnlyList<string> BirthColumns { get; init; } = [];

    /// <summary>Whether the files' rows are the stage now.</summary>
    public bool Transpose { get; init; }

    /// <summary>The starting population, by stage.</summary>
    public IReadOnlyList<double> Initial { get; init; } = [];

    /// <summary>The stage of each number of <see cref="Initial"/>, unless those are in order. Stages that are left out start empty.</summary>
    public IReadOnlyList<string> InitialNames { get; init; } = [];

    /// <summary>In place of <see cref="Initial"/>: this many in all, at the stable structure of the mean matrix.</summary>
    public double? StableInitial { get; init; }

    /// <summary>The one sheet to read of each workbook, by its name or 1-based position.</summary>
    public string? Sheet { get; init; }

    /// <summary>The cells to read of each sheet or text file, such as <c>A3:F8</c>.</summary>
    public string? Range { get; init; }

    /// <summary>Hears the path of every file just before it is read, those that a model names included. It may throw to refuse one.</summary>
    public Action<string>? BeforeReading { get; init; }

    /// <summary>Is given each file with its path once it is open, and gives the stream to read it from, as <see cref="Digest.Passing"/> does.</summary>
    public Func<string, Stream, Stream>? AfterOpening { get; init; }

    /// <summary>Files that are held in memory, by their paths. They are read in place of any on disk.</summary>
    public IReadOnlyDictionary<string, byte[]>? Files { get; init; }

    internal Core.FileChoices ToChoices()
    {
        var choices = Sheet is null ? Core.FileChoicesModule.none : Core.FileChoicesModule.withSheet(Sheet, Core.FileChoicesModule.none);
        return Range is null ? choices : Core.FileChoicesModule.withRange(Range, choices);
    }

    internal Core.ReadOptions ToCore() => new(
        (Switching switch { null => null, PopFun.Switching.Cycle => Core.FileSwitching.Cycle, _ => Core.FileSwitching.Independent }).ToOption(),
        Weights.ToFSharp(), BirthRows.ToFSharp(), BirthColumns.ToFSharp(), Transpose, Initial.ToFSharp(),
        InitialNames.ToFSharp(), WeightNames.ToFSharp(), Stages.ToFSharp(), Infected.ToFSharp());
}
