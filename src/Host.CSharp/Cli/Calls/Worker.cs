using System.Collections.Concurrent;
using System.CommandLine;
using System.Runtime.InteropServices;
using System.Text;

namespace PopFun.Cli;

/// <summary>
/// <c>popfun worker</c>, the child process that the R and Python packages keep alive. It reads a <see cref="Request"/> from each line of
/// standard input and answers with <see cref="Replies"/>. It ends at once, even during work, when that input closes or its parent ends.
/// </summary>
internal sealed class Worker(Command root)
{
    private const int WatchMilliseconds = 250;

    /// <summary>After a call that leaves more than this on the heap, the memory goes back to the system.</summary>
    private const long MostIdleBytes = 256 << 20;

    private readonly BlockingCollection<string> lines = [];
    private readonly Replies replies = new(Console.OpenStandardOutput());
    private readonly StringWriter told = new() { NewLine = "\n" };
    private readonly Lock turn = new();
    private Call? current;

    public int Serve()
    {
        Console.SetError(told);
        var parent = Parent();
        new Thread(Listen) { IsBackground = true }.Start();
        new Thread(() => Watch(parent)) { IsBackground = true }.Start();
        foreach (var line in lines.GetConsumingEnumerable())
        {
            // A fault may have left the process unfit for more work. The caller starts another.
            if (Answer(line) == Exit.Fault)
                break;
            if (GC.GetTotalMemory(forceFullCollection: false) > MostIdleBytes)
                GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        }
        return (int)Exit.Fault;
    }

    private Exit Answer(string line)
    {
        var call = new Call();
        lock (turn)
            current = call;
        told.GetStringBuilder().Clear();
        var status = Program.Guarded(() => Perform(root, line, call), call.Problems.Add);
        // Windows cannot remove a folder that a process stands in.
        Directory.SetCurrentDirectory(AppContext.BaseDirectory);
        lock (turn)
        {
            current = null;
            replies.WriteOutcome(call, status, told.ToString().Split('\n', StringSplitOptions.RemoveEmptyEntries));
        }
        return status;
    }

    public static Exit Perform(Command root, string line, Call call)
    {
        using var request = new Request(line);
        Flags.Language = request.Language;
        if (request.Command is "options" or "commands")
        {
            call.IsJson = true;
            call.Output.Write(request.Command == "options" ? Replies.OptionsOf(root) : Replies.CommandsOf(root));
            return Exit.Done;
        }
        var command = root.Subcommands.OfType<Subcommand>().FirstOrDefault(each => each.Name == request.Command) ?? throw Program.NoCommand(root, request.Command);
        request.EnterFolder();
        (call.Files, call.IsJson, call.Figure) = (request.Files, request.Format is "json" or Run.Bundle, request.WantsFigure ? new() : null);
        var parsed = command.Parse(request.Words(command), Program.Parsing);
        return parsed.Errors.Count == 0 ? command.Execute(parsed, call) : throw Program.Misused(parsed, command);
    }

    private void Listen()
    {
        using var input = new StreamReader(Console.OpenStandardInput(), new UTF8Encoding(false), false, 1 << 16);
        while (input.ReadLine() is { } line)
            lines.Add(line);
        End();
    }

    /// <summary>A fork of the parent keeps the input open, so the parent itself is watched too.</summary>
    private void Watch(int parent)
    {
        while (Parent() == parent)
        {
            Thread.Sleep(WatchMilliseconds);
            lock (turn)
            {
                if (current is { Seconds: >= 1 } call)
                    replies.WriteProgress(call);
            }
        }
        End();
    }

    private void End()
    {
        Volatile.Read(ref current)?.Run?.Discard();
        Environment.Exit((int)Exit.Done);
    }

    /// <summary>Windows has no forks, and there the input closes when the parent ends.</summary>
    private static int Parent() => OperatingSystem.IsWindows() ? 0 : ParentProcess();

    [DllImport("libc", EntryPoint = "getppid")]
    private static extern int ParentProcess();
}
