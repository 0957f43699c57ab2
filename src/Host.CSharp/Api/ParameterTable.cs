namespace PopFun;

/// <summary>
/// Values of parameters, a set on each row: draws from a posterior, or the points of a sweep.
/// A column that is no parameter of the model is kept by a sweep, and passed over in draws with a warning.
/// </summary>
public sealed class ParameterTable
{
    private ParameterTable(Core.ParameterTable inner) => Inner = inner;

    /// <summary>The names of the columns.</summary>
    public IReadOnlyList<string> Columns => Inner.Columns.Copy();

    /// <summary>The number of rows, without a sampler's warm-up.</summary>
    public int Count => Inner.Count;

    internal Core.ParameterTable Inner { get; }

    /// <summary>Reads delimited text or a workbook. Of <paramref name="options"/>, only <see cref="LoadOptions.BeforeReading"/> counts.</summary>
    public static ParameterTable Load(string path, LoadOptions? options = null)
    {
        using var stream = Files.Open(path, options);
        return Read(stream, path);
    }

    /// <summary>Reads a stream, which messages call <paramref name="name"/>.</summary>
    public static ParameterTable Read(Stream stream, string name) => new(Core.ParameterTableModule.read(name, stream).OrThrow());

    /// <summary>The rows of several tables, one after another, such as the chains of a posterior. Columns are matched by name.</summary>
    public static ParameterTable Concat(params IEnumerable<ParameterTable> tables) =>
        new(Core.ParameterTableModule.concat(tables.Select(table => table.Inner).ToFSharp()).OrThrow());

    /// <summary>A row of values for each set, in the order of the names.</summary>
    public static ParameterTable Of(IEnumerable<string> names, IEnumerable<IEnumerable<double>> rows) =>
        new(Core.ParameterTableModule.ofRows(names.ToFSharp(), rows.Select(row => row.ToFSharp()).ToFSharp()).OrThrow());
}
