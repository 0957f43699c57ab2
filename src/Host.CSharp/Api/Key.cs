namespace PopFun;

/// <summary>The name of something that can be asked of a model.</summary>
public sealed record Key
{
    internal Key(Core.Key key) =>
        (Name, Label, Meaning, IsNumber, IsNested, FitsColumn, IsRelative) =
        (key.Name, key.Label, key.Meaning, key.IsNumber, key.IsNested, key.FitsColumn, key.IsRelative);

    /// <summary>As in JSON results.</summary>
    public string Name { get; }

    /// <summary>As a sentence would name it.</summary>
    public string Label { get; }

    /// <summary>One line on what it is.</summary>
    public string Meaning { get; }

    /// <summary>Whether it is one number with its error, so that it has derivatives and thresholds.</summary>
    public bool IsNumber { get; }

    /// <summary>Whether it is a list or has named parts.</summary>
    public bool IsNested { get; }

    /// <summary>Whether a cell of a table can hold it. A list or a matrix of numbers goes there in brackets.</summary>
    public bool FitsColumn { get; }

    /// <summary>Whether its elasticities are divided by its value.</summary>
    public bool IsRelative { get; }

    /// <summary>The name without the labels of a part, as <c>peak</c> is that of <c>peak.old</c>.</summary>
    internal string Stem => Name.Split('.')[0];

    /// <summary>Every key.</summary>
    public static IReadOnlyList<Key> All() => Core.Keys.all().Map(Conversions.ToApi);

    /// <summary>The key of this name, in any case.</summary>
    /// <exception cref="PopFunException">There is none.</exception>
    public static Key Named(string name) => Core.Keys.find(name).OrThrow().ToApi();

    /// <summary>The key of a column of results, which is a name of the model where no key has its name.</summary>
    internal static Key Column(string name) => Core.Keys.find(name) is { IsOk: true } found ? found.ResultValue.ToApi() : new Core.Key(Core.ParameterKey.row(name)).ToApi();

    /// <summary>Its name.</summary>
    public override string ToString() => Name;
}
