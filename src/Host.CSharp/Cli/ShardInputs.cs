namespace PopFun.Cli;

/// <summary>
/// All that decides the result of a sharded run: the command, its options and the contents of what it reads. Paths do not
/// count, since they differ between machines.
/// </summary>
internal sealed class ShardInputs(CommandArguments arguments)
{
    /// <summary>These change only which part is given, how soon, or in what form.</summary>
    private static readonly string[] Incidental = ["--shard", "--threads", "--max-seconds", "--output", "--format", "--plot", "--each"];

    /// <summary>The digest of each file by its path, in the order of reading.</summary>
    private readonly OrderedDictionary<string, string> files = [];
    private readonly Digest models = new();

    /// <summary>Notes a file as it is when it is read, since a pipe cannot be read again and a file may be replaced during the run.</summary>
    public Stream Add(string path, Stream stream)
    {
        var digest = new Digest();
        stream = digest.Passing(stream);
        files.TryAdd(path, digest.ToString());
        return stream;
    }

    /// <summary>A built-in model has no file.</summary>
    public void Add(Model model)
    {
        try
        {
            models.Add(model.ToYaml());
        }
        catch (PopFunException)
        {
            // A sweep may leave the values at which the model is invalid. Its files then stand for it.
        }
    }

    public override string ToString()
    {
        var digest = new Digest().Add(arguments.Command).Add(models.ToString()).Add(string.Join('\n', files.Values));
        foreach (var (name, words) in arguments.Given.Where(given => !Incidental.Contains(given.Name)).OrderBy(given => given.Name, StringComparer.Ordinal))
            digest.Add(string.Join('\n', [name, .. name == "" ? [] : words.Select(word => files.TryGetValue(word, out var contents) ? contents : word)]));
        return digest.ToString();
    }
}
