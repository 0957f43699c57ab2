using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>What is done where an individual, or a whole census, was missed.</summary>
public enum CensusGaps
{
    /// <summary>A return after a gap is an error, and so is an interval far from the usual length.</summary>
    Refuse,

    /// <summary>Only consecutive censuses are linked. A step into a gap is neither survival nor death.</summary>
    Skip,
}

/// <summary>The fate of a plot's individuals when all of them vanish at once, with no record of death.</summary>
public enum VanishedFate
{
    /// <summary>They died.</summary>
    Dead,

    /// <summary>The plot was not visited, so their fates are left out.</summary>
    Unknown,
}

/// <summary>Which column of a census holds what. They mean what the fields of <c>census</c> mean in a model file.</summary>
public sealed record CensusColumns
{
    /// <summary>The column of the stage; <c>stage</c> by default.</summary>
    public string? Stage { get; init; }

    /// <summary>The column of the stage one step later; <c>fate</c> by default.</summary>
    public string? Fate { get; init; }

    /// <summary>Each value of this column, such as a year, is an environment.</summary>
    public string? By { get; init; }

    /// <summary>Each value of this column, such as a site, is a group with rates of its own.</summary>
    public string? Group { get; init; }

    /// <summary>The column that says for how many individuals a line stands. The word <c>none</c> says that each line is one.</summary>
    public string? Count { get; init; }

    /// <summary>The column that names the individual. Lines are then sightings.</summary>
    public string? Individual { get; init; }

    /// <summary>The column of the time of a sighting.</summary>
    public string? Time { get; init; }

    /// <summary>The words for death; <c>dead</c> when empty.</summary>
    public IReadOnlyList<string> Dead { get; init; } = [];

    /// <summary>The words for a fate or a stage that is not known. Such fates are left out.</summary>
    public IReadOnlyList<string> Unknown { get; init; } = [];

    /// <summary>The column of the stage at each census, in order. A line is then the whole history of an individual.</summary>
    public IReadOnlyList<string> Wide { get; init; } = [];

    /// <summary>Sightings: what is done where an individual, or a whole census, was missed.</summary>
    public CensusGaps Gaps { get; init; }

    /// <summary>Sightings: the fate of a plot's individuals when all of them, ten or more, vanish at once. Without it, that is refused.</summary>
    public VanishedFate? Vanished { get; init; }

    /// <summary>For a stage, the column of the offspring per head that are born into it.</summary>
    public IReadOnlyList<(string Stage, string Column)> Offspring { get; init; } = [];

    /// <summary>Sightings: for a stage, the column by which its newcomers are shared among the parents, or the stage of those parents.</summary>
    public IReadOnlyList<(string Stage, string Column)> Recruits { get; init; } = [];

    /// <summary>Whether all years make one environment.</summary>
    public bool Pooled { get; init; }

    /// <summary>The stages, in order; those of the table when empty.</summary>
    public IReadOnlyList<string> Stages { get; init; } = [];

    /// <summary>The sheet of a workbook.</summary>
    public string? Sheet { get; init; }

    internal Core.CensusColumns ToCore()
    {
        var columns = Core.CensusColumnsModule.withStages(Stages.ToFSharp(), Core.CensusColumnsModule.withDead(Dead.ToFSharp(), Core.CensusColumnsModule.standard));
        void Name(string? name, Func<string, Core.CensusColumns, Core.CensusColumns> with) => columns = name is null ? columns : with(name, columns);
        Name(Stage, Core.CensusColumnsModule.withStage);
        Name(Fate, Core.CensusColumnsModule.withFate);
        Name(By, Core.CensusColumnsModule.withBy);
        Name(Group, Core.CensusColumnsModule.withGroup);
        Name(Count, Core.CensusColumnsModule.withCount);
        Name(Individual, Core.CensusColumnsModule.withIndividual);
        Name(Time, Core.CensusColumnsModule.withTime);
        Name(Sheet, Core.CensusColumnsModule.withSheet);
        columns = Core.CensusColumnsModule.withWide(Wide.ToFSharp(), Core.CensusColumnsModule.withUnknown(Unknown.ToFSharp(), columns));
        if (Gaps == CensusGaps.Skip)
            columns = Core.CensusColumnsModule.withGaps(Core.CensusGaps.Skip, columns);
        if (Vanished is { } fate)
            columns = Core.CensusColumnsModule.withVanished(fate == VanishedFate.Dead ? Core.VanishedFate.Dead : Core.VanishedFate.Unknown, columns);
        foreach (var (stage, column) in Offspring)
            columns = Core.CensusColumnsModule.withOffspring(stage, column, columns);
        foreach (var (stage, column) in Recruits)
            columns = Core.CensusColumnsModule.withRecruits(stage, column, columns);
        return Pooled ? Core.CensusColumnsModule.pooled(columns) : columns;
    }
}

/// <summary>The rates of one year of a census, with the counts behind them. Columns are the stage now, and rows the stage next.</summary>
public sealed class CensusYear
{
    internal CensusYear(Core.CensusYear year)
    {
        (Name, Individuals, Unknown, Deaths) = (year.Name, year.Individuals.Copy(), year.Unknown.Copy(), year.Deaths.Copy());
        (Transitions, Offspring, Parents) = (year.Transitions.ToArray(), year.Offspring.ToArray(), year.Parents.ToArray());
        (Births, Survival, Group) = (year.Births.ToArray(), year.Survival.ToArray(), year.Group?.Value);
    }

    /// <summary>The value of <see cref="CensusColumns.By"/>, or the time at which the interval began.</summary>
    public string Name { get; }

    /// <summary>The value of <see cref="CensusColumns.Group"/>; null without that column.</summary>
    public string? Group { get; }

    /// <summary>The name, with the group if there is one.</summary>
    public string Label => Group is null ? Name : $"{Name} {Group}";

    /// <summary>How many began the year in each stage, and have a known fate. A stage with nobody has the rates of all years together.</summary>
    public IReadOnlyList<double> Individuals { get; }

    /// <summary>How many more began it in each stage, whose fate is unknown.</summary>
    public IReadOnlyList<double> Unknown { get; }

    /// <summary>How many of each stage died.</summary>
    public IReadOnlyList<double> Deaths { get; }

    /// <summary>How many went from each stage to each.</summary>
    public double[,] Transitions { get; }

    /// <summary>The offspring of all the individuals of each stage.</summary>
    public double[,] Offspring { get; }

    /// <summary>How many individuals those offspring were counted on.</summary>
    public double[,] Parents { get; }

    /// <summary>The offspring per head.</summary>
    public double[,] Births { get; }

    /// <summary>The share of each stage that went to each.</summary>
    public double[,] Survival { get; }
}

/// <summary>Matrices fitted to the fates of individuals. With a column of fates, text is read in flat memory.</summary>
[JsonConverter(typeof(ResultConverter<Census>))]
public sealed class Census
{
    private readonly Core.Census inner;
    private readonly string name;

    private Census(Core.Census inner, string name) => (this.inner, this.name) = (inner, name);

    /// <summary>In the order of the matrices.</summary>
    public IReadOnlyList<string> Stages => field ??= inner.Stages.Copy();

    /// <summary>One for each environment, and with groups one for each environment in each group.</summary>
    public IReadOnlyList<CensusYear> Years => field ??= inner.Years.Map(year => new CensusYear(year));

    /// <summary>What the reader should know.</summary>
    public IReadOnlyList<Warning> Warnings => field ??= inner.Warnings.ToApi();

    /// <summary>Reads a file. Of <paramref name="options"/>, only <see cref="LoadOptions.BeforeReading"/> counts.</summary>
    /// <exception cref="PopFunException">It lists each line at fault.</exception>
    public static Census Load(string path, CensusColumns? columns = null, LoadOptions? options = null)
    {
        using var stream = Files.Open(path, options);
        return Read(stream, path, columns);
    }

    /// <summary>Reads a stream, which messages call <paramref name="name"/>.</summary>
    public static Census Read(Stream stream, string name, CensusColumns? columns = null) =>
        new(Core.CensusModule.read((columns ?? new()).ToCore(), name, stream).OrThrow(), name);

    /// <summary>The model, which keeps the counts for <see cref="Model.Uncertainty"/>. Years are independent unless the options say otherwise.</summary>
    public Model ToModel(LoadOptions? options = null) => new(Core.CensusModule.family((options ?? new()).ToCore(), inner).OrThrow(), name);

    /// <summary>Whether the two have the same counts and warnings.</summary>
    public override bool Equals(object? obj) => obj is Census other && Document.Of(this).ToJson() == Document.Of(other).ToJson();

    /// <inheritdoc/>
    public override int GetHashCode() => Warnings.GetHashCode();
}
