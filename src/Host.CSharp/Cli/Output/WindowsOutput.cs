using System.Runtime.InteropServices;

namespace PopFun.Cli;

/// <summary>Standard output on Windows, written with the system's own call, since the console's stream hides a closed pipe.</summary>
internal sealed class WindowsOutput : MemoryStream
{
    private const int StandardOutput = -11, BrokenPipe = 109, PipeIsClosing = 232, PipeNotConnected = 233;

    private readonly nint handle = GetStdHandle(StandardOutput);

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            if (WriteFile(handle, ref MemoryMarshal.GetReference(buffer), buffer.Length, out var written, 0) == 0)
            {
                var error = Marshal.GetLastPInvokeError();
                throw error is BrokenPipe or PipeIsClosing or PipeNotConnected ? new ReaderLeftException() : new IOException(Marshal.GetPInvokeErrorMessage(error));
            }
            buffer = buffer[written..];
        }
    }

    [DllImport("kernel32")]
    private static extern nint GetStdHandle(int number);

    [DllImport("kernel32", SetLastError = true)]
    private static extern int WriteFile(nint handle, ref byte bytes, int count, out int written, nint overlapped);
}
