using System.Globalization;
using System.Runtime.InteropServices;

namespace PopFun.Cli;

/// <summary>
/// A descriptor that the process inherited, written with the system's own call. The console's stream hides a closed pipe,
/// and a FileStream neither moves an offset shared with the shell nor waits on a pipe that does not block.
/// </summary>
internal sealed class Descriptor(int number) : MemoryStream
{
    private const int Interrupted = 4, BadDescriptor = 9, GetFlags = 1;

    /// <summary>The runtime's own files close on exec. One of those takes the number of a descriptor that was closed.</summary>
    private readonly bool isInherited = Control(number, GetFlags) == 0;

    private static int WouldBlock => OperatingSystem.IsLinux() ? 11 : 35;

    /// <summary>For a path such as /dev/stdout. Opening it afresh would write over what the shell has put there.</summary>
    public static Descriptor? Named(string path) => OperatingSystem.IsWindows() ? null : Path.GetFullPath(path).Split('/') switch
    {
        ["", "dev", "stdout"] => new(1),
        ["", "dev", "stderr"] => new(2),
        (["", "dev", "fd", _] or ["", "proc", "self", "fd", _]) and [.., var last] when int.TryParse(last, CultureInfo.InvariantCulture, out var found) => new(found),
        _ => null,
    };

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            var written = isInherited ? WriteSome(number, ref MemoryMarshal.GetReference(buffer), buffer.Length) : -1;
            var error = isInherited ? Marshal.GetLastPInvokeError() : BadDescriptor;
            if (written >= 0)
                buffer = buffer[(int)written..];
            else if (error == WouldBlock)
                Thread.Sleep(2);
            else if (error != Interrupted)
                throw new IOException(Marshal.GetPInvokeErrorMessage(error), error);
        }
    }

    [DllImport("libc", EntryPoint = "write", SetLastError = true)]
    private static extern nint WriteSome(int descriptor, ref byte bytes, nint count);

    [DllImport("libc", EntryPoint = "fcntl")]
    private static extern int Control(int descriptor, int command);
}
