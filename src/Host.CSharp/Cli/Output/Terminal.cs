using System.Text;

namespace PopFun.Cli;

/// <summary>Messages for the person at the terminal.</summary>
internal static class Terminal
{
    /// <summary>With no standard error to write to, the exit status still tells.</summary>
    public static void Tell(string message)
    {
        try
        {
            Console.Error.WriteLine(Wording.Escape(Flags.Word(message)));
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
        }
    }

    /// <summary>Standard error is UTF-8 in any locale. A Windows console starts in a local code page. It is put back afterwards, since the shell shares it.</summary>
    public static T InUtf8<T>(Func<T> work)
    {
        if (!OperatingSystem.IsWindows() || (Console.IsOutputRedirected && Console.IsErrorRedirected))
        {
            Console.SetError(new StreamWriter(Console.OpenStandardError(), new UTF8Encoding(false)) { AutoFlush = true, NewLine = "\n" });
            return work();
        }
        var before = Console.OutputEncoding;
        Console.OutputEncoding = new UTF8Encoding(false);
        try
        {
            return work();
        }
        finally
        {
            Console.OutputEncoding = before;
        }
    }
}
