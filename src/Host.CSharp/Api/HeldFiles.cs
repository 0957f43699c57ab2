namespace PopFun;

/// <summary>Reads one of <see cref="LoadOptions.Files"/>, or else the file on disk.</summary>
internal static class HeldFiles
{
    public static Stream Open(string path, LoadOptions? options) =>
        options?.Files?.GetValueOrDefault(path) is { } held ? new MemoryStream(held, writable: false) : Files.Open(path, options);

    public static byte[] Read(string path, LoadOptions? options)
    {
        using var stream = Open(path, options);
        return Files.Read(stream, path);
    }
}
