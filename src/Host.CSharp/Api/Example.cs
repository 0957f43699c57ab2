namespace PopFun;

/// <summary>A built-in model.</summary>
/// <param name="Name">What follows <c>example:</c>.</param>
/// <param name="Summary">One line on what it shows.</param>
/// <param name="Text">Its model file.</param>
public sealed record Example(string Name, string Summary, string Text)
{
    internal const string Prefix = "example:";

    /// <summary>Every built-in model, by name.</summary>
    public static IReadOnlyList<Example> All() => [.. Names().Select(Named)];

    /// <summary>The built-in model with this name, given with or without <c>example:</c>.</summary>
    /// <exception cref="PopFunException">There is none.</exception>
    public static Example Named(string name)
    {
        name = name.StartsWith(Prefix, StringComparison.Ordinal) ? name[Prefix.Length..] : name;
        using var stream = typeof(Example).Assembly.GetManifestResourceStream(Prefix + name)
            ?? throw new PopFunException(Prefix + name, "There is no such example.", $"Choose from {string.Join(", ", Names())}.");
        using var reader = new StreamReader(stream);
        var text = reader.ReadToEnd();
        return new(name, text[..text.IndexOf('\n')].TrimStart('#').Trim(), text);
    }

    private static IEnumerable<string> Names() => typeof(Example).Assembly.GetManifestResourceNames()
        .Where(resource => resource.StartsWith(Prefix, StringComparison.Ordinal))
        .Select(resource => resource[Prefix.Length..])
        .Order(StringComparer.Ordinal);
}
