namespace PopFun.Cli;

/// <summary>Where a path leads once every symbolic link on it is followed.</summary>
internal static class RealPath
{
    /// <summary>As many as Linux follows before it calls a path a loop.</summary>
    private const int MostLinks = 40;

    /// <summary>The file itself need not exist.</summary>
    public static string Of(string path)
    {
        var links = 0;
        string Follow(string folder, string rest)
        {
            var root = Path.GetPathRoot(rest) ?? "";
            var place = root == "" ? folder : Path.GetFullPath(root);
            foreach (var part in rest[root.Length..].Split([Path.DirectorySeparatorChar, Path.AltDirectorySeparatorChar], StringSplitOptions.RemoveEmptyEntries))
            {
                var next = Path.GetFullPath(part, place);
                place = new FileInfo(next).LinkTarget is not { } target ? next
                    : ++links <= MostLinks ? Follow(place, target)
                    : throw new IOException("Its symbolic links form a loop.");
            }
            return place;
        }
        return Follow(Directory.GetCurrentDirectory(), path);
    }

    /// <summary>A path that leads nowhere is no file, and whoever opens it says why.</summary>
    public static bool AreSame(string one, string other)
    {
        try
        {
            return string.Equals(Of(one), Of(other), OperatingSystem.IsLinux() ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return false;
        }
    }
}
