namespace PopFun;

/// <summary>All the reading of files, with failures as refusals that name the file.</summary>
internal static class Files
{
    public static FileStream Open(string path, LoadOptions? options)
    {
        options?.BeforeReading?.Invoke(path);
        try
        {
            return File.OpenRead(path);
        }
        catch (Exception failure) when (failure is FileNotFoundException or DirectoryNotFoundException or ArgumentException)
        {
            var isExample = Example.All().Any(example => example.Name == path);
            throw new PopFunException(path, "There is no such file.", isExample ? $"For the built-in model, write {Example.Prefix}{path}." : "Check its name and folder.");
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw Directory.Exists(path)
                ? new PopFunException(path, "It is a folder.", $"Name the files in it, as in {Path.Join(path, "*.csv")}.")
                : Unreadable(path, failure);
        }
    }

    public static byte[] Read(string path, LoadOptions? options)
    {
        using var stream = Open(path, options);
        return Read(stream, path);
    }

    /// <summary>Refuses what is over the limit before holding it. A pipe or a device has no length until it ends.</summary>
    public static byte[] Read(Stream stream, string name)
    {
        try
        {
            var length = stream.CanSeek ? stream.Length - stream.Position : 0;
            Core.Input.checkSize(name, length).OrThrow();
            using var bytes = new MemoryStream((int)length);
            var buffer = new byte[1 << 14];
            for (int count; (count = stream.Read(buffer)) > 0; bytes.Write(buffer, 0, count))
                Core.Input.checkSize(name, bytes.Length + count).OrThrow();
            return bytes.Length == bytes.Capacity ? bytes.GetBuffer() : bytes.ToArray();
        }
        catch (IOException failure)
        {
            throw Unreadable(name, failure);
        }
    }

    /// <summary>The paths that a pattern stands for, since Windows shells and calls from code leave it as typed.</summary>
    public static string[] Expand(string path)
    {
        if (!Path.GetFileName(path.AsSpan()).ContainsAny('*', '?') || File.Exists(path))
            return [path];
        var folder = Path.GetDirectoryName(path) is { Length: > 0 } named ? named : ".";
        var pattern = Path.GetFileName(path);
        // As in a shell, hidden files match only a pattern that begins as they do. Excel keeps a ~$ file beside an open workbook.
        bool IsHidden(string file) => Path.GetFileName(file) is var name && (name.StartsWith('.') || name.StartsWith("~$", StringComparison.Ordinal))
            ? name[0] != pattern[0]
            : OperatingSystem.IsWindows() && File.GetAttributes(file).HasFlag(FileAttributes.Hidden);
        var found = Directory.Exists(folder) ? Array.FindAll(Directory.GetFiles(folder, pattern), file => !IsHidden(file)) : [];
        Array.Sort(found, StringComparer.Ordinal);
        return found.Length > 0 ? found : [path];
    }

    private static PopFunException Unreadable(string name, Exception failure) =>
        new(name, $"It cannot be read: {failure.Message}", "Check its permissions, and close it in other programs.");
}
