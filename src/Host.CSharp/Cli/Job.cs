using System.Globalization;
using System.Runtime.InteropServices;

namespace PopFun.Cli;

/// <summary>One run of a command: where its output goes, its progress, and what Ctrl-C does to it.</summary>
internal sealed class Job : IDisposable
{
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(10);

    private readonly Given given;
    private readonly CancellationTokenSource interruption = new();
    private readonly List<Destination> files = [];
    private readonly PosixSignalRegistration onInterrupt;
    private PosixSignalRegistration? onTerminate;
    private Destination? output;
    private volatile bool isWorking;

    public Job(Given given, string format)
    {
        this.given = given;
        Format = format;
        onInterrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Interrupt);
        output = OpenFile("--output");
    }

    public string Format { get; }

    public TextWriter Output => (output ??= Destination.Standard()).Writer;

    public bool WritesToTerminal => output?.Path is null && !Console.IsOutputRedirected;

    public bool IsInterrupted => interruption.IsCancellationRequested;

    /// <summary>Opens the file that an option names before any work is done, so that a bad path costs no time.</summary>
    public Destination? OpenFile(string option)
    {
        if (given.Text(option) is not { } path || (path == "-" && option == "--output"))
            return null;
        onTerminate ??= PosixSignalRegistration.Create(PosixSignal.SIGTERM, _ => Discard());
        files.Add(Destination.File(option, path));
        return files[^1];
    }

    /// <summary>Does work whose result is printed afterwards. If it is interrupted, that goes to standard output.</summary>
    public T Compute<T>(Func<RunOptions, T> work)
    {
        var result = Work(showsProgress: true, (options, progress) => work(options with { Progress = progress }));
        if (IsInterrupted && output?.Path is not null)
            output = null;
        return result;
    }

    public T Work<T>(bool showsProgress, Func<RunOptions, ProgressLine, T> work)
    {
        var options = ReadRunOptions();
        using var progress = new ProgressLine(showsProgress && !Console.IsErrorRedirected);
        isWorking = true;
        return work(options, progress);
    }

    /// <summary>Prints a result in the format that was asked for.</summary>
    public void Print(Func<Fields> json, Action<Csv> csv, Action<Page> text, IReadOnlyList<Warning> warnings)
    {
        if (Format == "json")
        {
            Json.WriteDocument(Output, json());
        }
        else if (Format == "csv")
        {
            csv(new(Output));
            foreach (var warning in warnings)
                Terminal.Tell($"warning ({warning.Code}): {warning.Message}");
        }
        else
        {
            text(new(Output));
        }
    }

    public Exit Judge(bool converged) => converged || given.Text("--tolerance") is null ? Exit.Done : Exit.ToleranceMissed;

    public Exit Finish(Exit status)
    {
        if (output is { Path: null })
            output.Commit();
        if (IsInterrupted)
        {
            Terminal.Tell(files.Count == 0 ? "Interrupted: this is the best answer so far." : "Interrupted: no file was written or changed.");
            return Exit.Interrupted;
        }
        foreach (var file in files)
            file.Commit();
        if (status == Exit.ToleranceMissed)
            Terminal.Tell($"The tolerance {given.Text("--tolerance")} was not reached. Raise it, or raise --max-seconds.");
        return status;
    }

    public void Dispose()
    {
        Discard();
        onInterrupt.Dispose();
        onTerminate?.Dispose();
    }

    private RunOptions ReadRunOptions()
    {
        var defaults = new RunOptions();
        var seed = defaults.Seed;
        if (given.Text("--seed") is { } text && !ulong.TryParse(text, CultureInfo.InvariantCulture, out seed))
            throw new PopFunException("--seed", $"'{text}' is not a seed.", "Give a whole number, 0 or more.");
        return new()
        {
            Tolerance = given.Positive("--tolerance"),
            TimeLimit = given.Positive("--max-seconds") is { } seconds ? TimeSpan.FromSeconds(Math.Min(seconds, 1e9)) : null,
            Seed = seed,
            Threads = given.Whole("--threads", 1) ?? defaults.Threads,
            CancellationToken = interruption.Token,
        };
    }

    /// <summary>The first Ctrl-C asks the work to stop. A second one, or no answer in time, ends the process.</summary>
    private void Interrupt(PosixSignalContext signal)
    {
        signal.Cancel = true;
        var delay = isWorking && !IsInterrupted ? Grace : TimeSpan.Zero;
        interruption.Cancel();
        Task.Delay(delay).ContinueWith(_ =>
        {
            Discard();
            Environment.Exit((int)Exit.Interrupted);
        });
    }

    private void Discard() => files.ForEach(file => file.Discard());
}
