using System.Text;

namespace PopFun.Cli;

/// <summary>Whoever was reading the output, such as <c>head</c>, has closed the pipe.</summary>
internal sealed class ReaderLeftException : Exception;

/// <summary>Standard output, or a file that is written beside its place and moved there when it is whole.</summary>
internal sealed class Destination
{
    private readonly Stream stream;
    private readonly string? draft;

    private Destination(Stream stream, string? path, string? draft)
    {
        this.stream = stream;
        this.draft = draft;
        Path = path;
        Writer = new StreamWriter(new GuardedStream(stream, path), new UTF8Encoding(false), 1 << 14) { NewLine = "\n" };
    }

    /// <summary>Null for standard output.</summary>
    public string? Path { get; }

    /// <summary>The option that named it.</summary>
    public string Option { get; private init; } = "";

    /// <summary>The path as it was typed.</summary>
    public string Name { get; private init; } = "";

    public TextWriter Writer { get; }

    public static Destination Standard() =>
        new(!OperatingSystem.IsWindows() ? new Descriptor(1) : Console.IsOutputRedirected ? new WindowsOutput() : Console.OpenStandardOutput(), null, null);

    public static Destination File(string option, string path)
    {
        try
        {
            if (Descriptor.Named(path) is { } inherited)
                return new(inherited, path, null) { Option = option, Name = path };
            var file = new FileInfo(path);
            if (Directory.Exists(path))
                throw new IOException("It is a folder.");
            if (OpenDevice(file) is { } device)
                return new(device, path, null) { Option = option, Name = path };
            var target = RealPath.Of(path);
            // Moving a draft into its place needs only the folder's permission.
            if (new FileInfo(target) is { Exists: true } old && IsProtected(old))
                throw new IOException("It is read-only.");
            if (IsHeld(target))
                throw Held(option, path);
            var draft = System.IO.Path.Join(System.IO.Path.GetDirectoryName(target), $".popfun-{System.IO.Path.GetRandomFileName()}");
            var stream = new FileStream(draft, FileMode.CreateNew, FileAccess.Write, FileShare.Delete, 0);
            if (!OperatingSystem.IsWindows() && System.IO.File.Exists(target))
                System.IO.File.SetUnixFileMode(draft, System.IO.File.GetUnixFileMode(target));
            return new(stream, target, draft) { Option = option, Name = path };
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException)
        {
            var cause = failure is DirectoryNotFoundException ? "Its folder does not exist." : failure.Message;
            throw new PopFunException(option, $"'{path}' cannot be written. {cause}", "Choose another place.");
        }
    }

    /// <summary>Whether committing it would replace the file at <paramref name="path"/>, by whatever links.</summary>
    public bool Replaces(string path) => draft is not null && RealPath.AreSame(Path!, path);

    public void Commit()
    {
        Writer.Flush();
        if (draft is null)
            return;
        stream.Dispose();
        if (IsHeld(Path!))
            throw Held(Option, Name);
        try
        {
            System.IO.File.Move(draft, Path!, overwrite: true);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw Unwritable(Path, failure);
        }
    }

    public void Discard()
    {
        if (draft is not null)
            System.IO.File.Delete(draft);
    }

    private static PopFunException Unwritable(string? path, Exception failure) =>
        new(path ?? "standard output", $"Writing failed: {(failure is ArgumentOutOfRangeException ? "The file is larger than the system allows" : failure.Message)}.", "Check that it is open and has room, or write elsewhere.");

    private static PopFunException Held(string option, string path) =>
        new(option, $"'{path}' cannot be replaced while another program has it open.", "Close it there, or choose another name.");

    /// <summary>Windows replaces no file that is open, as in Excel. A virus scanner lets go of one within a moment.</summary>
    private static bool IsHeld(string path)
    {
        if (!OperatingSystem.IsWindows() || !System.IO.File.Exists(path))
            return false;
        const int sharingViolation = unchecked((int)0x80070020);
        for (var attempt = 0; attempt < 10; attempt++)
        {
            try
            {
                System.IO.File.OpenHandle(path, share: FileShare.None).Dispose();
                return false;
            }
            catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
            {
                if (failure.HResult != sharingViolation)
                    return false;
                Thread.Sleep(100);
            }
        }
        return true;
    }

    /// <summary>Root may write to any file, but one that nobody is meant to write to is protected from it too.</summary>
    private static bool IsProtected(FileInfo file) =>
        file.IsReadOnly || (!OperatingSystem.IsWindows() && (file.UnixFileMode & (UnixFileMode.UserWrite | UnixFileMode.GroupWrite | UnixFileMode.OtherWrite)) == 0);

    /// <summary>A device or a named pipe has to be written to, not replaced.</summary>
    private static FileStream? OpenDevice(FileInfo file)
    {
        var isDevice = OperatingSystem.IsWindows() ? file.FullName.StartsWith(@"\\.\", StringComparison.Ordinal) : file.DirectoryName == "/dev";
        if (!isDevice && file is not { Exists: true, Length: 0 })
            return null;
        var stream = new FileStream(file.FullName, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, 0);
        if (isDevice || !stream.CanSeek)
            return stream;
        stream.Dispose();
        return null;
    }

    /// <summary>Tells a reader who left from a disk that is full.</summary>
    private sealed class GuardedStream(Stream inner, string? path) : MemoryStream
    {
        public override void Write(ReadOnlySpan<byte> buffer)
        {
            try
            {
                inner.Write(buffer);
            }
            catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
            {
                const int brokenPipe = 32;
                throw failure.HResult == brokenPipe ? new ReaderLeftException() : Unwritable(path, failure);
            }
        }
    }
}
