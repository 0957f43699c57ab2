namespace PopFun.Cli;

/// <summary>
/// All that decides the result of a sharded run: the command, its options and the contents of what it reads. Paths do not
/// count, since they differ between machines.
/// </summary>
internal sealed class ShardInputs(CommandArguments arguments, IReadOnlyDictionary<string, byte[]>? held)
{
    /// <summary>These change only which part is given, how soon, or in what form.</summary>
    private static readonly string[] Incidental = ["--shard", "--threads", "--max-seconds", "--output", "--format", "--plot", "--each"];

    private readonly List<string> paths = [];
    private readonly Digest contents = new();

    public void Add(string path) => paths.Add(path);

    /// <summary>A model may have come through a pipe, which cannot be read twice.</summary>
    public void Add(Model model)
    {
        try
        {
            contents.Add(model.ToYaml());
        }
        catch (PopFunException)
        {
            // A sweep may leave the values at which the model is invalid. Its files then stand for it.
        }
    }

    /// <summary>A copy of a stream that can be read only once.</summary>
    public Stream Hold(Stream stream)
    {
        var copy = new MemoryStream();
        stream.CopyTo(copy);
        contents.Add(copy.GetBuffer().AsSpan(0, (int)copy.Length));
        copy.Position = 0;
        return copy;
    }

    public override string ToString()
    {
        var digest = new Digest().Add(arguments.Command).Add(contents.ToString());
        foreach (var (name, words) in arguments.Given.Where(given => !Incidental.Contains(given.Name)).OrderBy(given => given.Name, StringComparer.Ordinal))
            digest.Add(string.Join('\n', [name, .. name == "" ? [] : words.Where(word => !paths.Contains(word))]));
        foreach (var (_, bytes) in (held ?? new Dictionary<string, byte[]>()).OrderBy(file => file.Key, StringComparer.Ordinal))
            digest.Add(bytes);
        foreach (var path in paths.Distinct().Where(path => new FileInfo(path) is { Exists: true, Length: > 0 }))
        {
            using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            digest.Add(file);
        }
        return digest.ToString();
    }
}
