namespace PopFun;

/// <summary>All the reading of files, with failures as refusals that name the file.</summary>
internal static class Files
{
    /// <summary>What Windows says of a name with a character such as *, as when a pattern matches nothing.</summary>
    private const int InvalidWindowsName = unchecked((int)0x8007007B);

    private const int BlockBytes = 1 << 14;

    public static Stream Open(string path, LoadOptions? options)
    {
        var stream = OpenAsItIs(path, options);
        return options?.AfterOpening?.Invoke(path, stream) ?? stream;
    }

    /// <summary>The rest of a pipe as a temporary file, which can be read more than once.</summary>
    public static FileStream Spool(Stream stream)
    {
        var copy = new FileStream(Path.GetTempFileName(), FileMode.Open, FileAccess.ReadWrite, FileShare.None, 1 << 16, FileOptions.DeleteOnClose);
        stream.CopyTo(copy);
        copy.Position = 0;
        return copy;
    }

    private static Stream OpenAsItIs(string path, LoadOptions? options)
    {
        if (options?.Files?.GetValueOrDefault(path) is { } held)
            return new MemoryStream(held, writable: false);
        options?.BeforeReading?.Invoke(path);
        try
        {
            // Otherwise Windows refuses a file that Excel has open.
            return new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
        }
        catch (Exception failure) when (failure is FileNotFoundException or DirectoryNotFoundException or ArgumentException or IOException { HResult: InvalidWindowsName })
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
            var buffer = new byte[length is > 0 and < BlockBytes ? length : BlockBytes];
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
    public static string[] Expand(string path) =>
        IsPattern(path) && Matches(path, File.Exists) is { Length: > 0 } found ? [.. found.Order(StringComparer.Ordinal)] : [path];

    /// <summary>The ? in a root such as \\?\C:\ is no wildcard.</summary>
    private static bool IsPattern(string path) => path.AsSpan(Path.GetPathRoot(path.AsSpan()).Length).ContainsAny('*', '?') && !Path.Exists(path);

    /// <summary>The files, or the folders, that a pattern matches. Any part of it may have wildcards.</summary>
    private static string[] Matches(string path, Func<string, bool> exists)
    {
        if (!IsPattern(path))
            return exists(path) ? [path] : [];
        var folders = Matches(Path.GetDirectoryName(path) is { Length: > 0 } named ? named : ".", Directory.Exists);
        var pattern = Path.GetFileName(path);
        if (!pattern.AsSpan().ContainsAny('*', '?'))
            return [.. folders.Select(folder => Path.Join(folder, pattern)).Where(exists)];
        // As in a shell, hidden files match only a pattern that begins as they do. Excel keeps a ~$ file beside an open workbook.
        bool IsHidden(string file) => Path.GetFileName(file) is var name && (name.StartsWith('.') || name.StartsWith("~$", StringComparison.Ordinal))
            ? name[0] != pattern[0]
            : OperatingSystem.IsWindows() && File.GetAttributes(file).HasFlag(FileAttributes.Hidden);
        try
        {
            return [.. folders.SelectMany(folder => Directory.GetFileSystemEntries(folder, pattern)).Where(file => exists(file) && !IsHidden(file))];
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw Unreadable(path, failure);
        }
    }

    private static PopFunException Unreadable(string name, Exception failure) =>
        new(name, $"It cannot be read: {failure.Message}", "Check its permissions, and close it in other programs.");
}
