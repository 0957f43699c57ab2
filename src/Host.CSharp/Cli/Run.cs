using System.Diagnostics;
using System.Globalization;
using System.Runtime.InteropServices;

namespace PopFun.Cli;

/// <summary>One run of a command: where its output goes, its progress, and what signals do to it.</summary>
internal sealed class Run : IDisposable
{
    /// <summary>The format of the R and Python packages, which want the JSON, the text and the CSV of one run.</summary>
    public const string Bundle = "bundle";

    /// <summary>SIGXFSZ: a file has outgrown the limit of <c>ulimit -f</c>.</summary>
    private const PosixSignal FileTooLarge = (PosixSignal)25;

    /// <summary>Kept until the process ends, since the signal is handled on another thread and may arrive after the run.</summary>
    private static PosixSignalRegistration? fileLimit;

    private readonly CommandArguments arguments;
    private readonly Call? call;
    private readonly CancellationTokenSource interruption = new();
    private readonly List<Destination> files = [];
    private readonly List<PosixSignalRegistration> signals = [];
    private Destination? output;
    private long began;
    private volatile bool isWorking;

    public Run(CommandArguments arguments, string format, Call? call)
    {
        this.arguments = arguments;
        this.call = call;
        call?.Run = this;
        Format = format;
        Inputs = arguments.Text("--shard") is not null && format is ("json" or Bundle) ? new(arguments) : null;
        if (!OperatingSystem.IsBrowser())
            signals.Add(PosixSignalRegistration.Create(PosixSignal.SIGINT, Interrupt));
    }

    public string Format { get; }

    /// <summary>What the shards of one run share; null unless this is one, and is written as JSON.</summary>
    public ShardInputs? Inputs { get; }

    public Func<IReadOnlyList<string>> Stages { get; set; } = () => [];

    public TextWriter Output => output?.Writer ?? call?.Output ?? (output = Destination.Standard()).Writer;

    /// <summary>What every reading of a file starts from.</summary>
    public LoadOptions Reading => new() { BeforeReading = RefuseIfOutput, AfterOpening = Inputs is null ? null : Inputs.Add, Files = call?.Files };

    /// <summary>The file of <c>--plot</c>.</summary>
    public TextWriter? Plot { get; private set; }

    /// <summary>Whether the caller shows a figure with every answer, as the web page does.</summary>
    public bool IsIllustrated => call is { BeforeFigure: not null, Figure: not null };

    public bool WritesToTerminal => call is null && output?.Path is null && !Console.IsOutputRedirected;

    public bool IsInterrupted => interruption.IsCancellationRequested;

    public bool IsOutOfTime => isWorking && Stopwatch.GetElapsedTime(began).TotalSeconds >= arguments.Positive("--max-seconds");

    /// <summary>Before any work is done, so that a bad path costs no time, and before any input is read.</summary>
    public void OpenOutputs()
    {
        output = arguments.Text("--output") == "-" ? null : OpenFile("--output");
        Plot = OpenFile("--plot")?.Writer ?? call?.Figure;
    }

    /// <summary>Hears of every file that is read, so that no output replaces an input.</summary>
    public void RefuseIfOutput(string path)
    {
        if (files.Find(file => file.Replaces(path)) is { } same)
            throw new PopFunException(same.Option, $"{same.Name} is also the input{(path == same.Name ? "" : $" {path}")}.", "Write to another file.");
    }

    public Stream OpenStandardInput()
    {
        if (call is not null)
            throw new PopFunException("-", "Standard input carries the requests.", "Send the text as one of the request's files.");
        RefuseIfOutput("/dev/stdin");
        return Inputs?.Add("-", Console.OpenStandardInput()) ?? Console.OpenStandardInput();
    }

    /// <summary>Runs a command, whose reading of its input ends at <c>--max-seconds</c>. Its work then has a clock of its own.</summary>
    public Exit WithLoadingLimit(Func<Exit> perform)
    {
        if (arguments.Positive("--max-seconds") is not { } seconds)
            return perform();
        var start = Stopwatch.GetTimestamp();
        return RunOptions.Load(perform, () => !isWorking && Stopwatch.GetElapsedTime(start).TotalSeconds >= seconds);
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
        using var progress = new ProgressLine(showsProgress && call is null && !Console.IsErrorRedirected);
        call?.Progress = progress;
        began = Stopwatch.GetTimestamp();
        isWorking = true;
        return work(options, progress);
    }

    /// <summary>Prints a result in the format that was asked for. A fit also gives R and Python the file of its <paramref name="model"/>.</summary>
    public void Print(Document document, Action<Page> text, Func<string>? model = null)
    {
        if (Format == "json")
        {
            document.WithWording(Flags.Word).WriteJson(Output);
        }
        else if (Format == Bundle)
        {
            using var page = new StringWriter { NewLine = "\n" };
            text(new(page, call?.Blocks));
            document.WithWording(Flags.Word).WriteBundle(Output, page.ToString(), Stages(), model?.Invoke());
        }
        else if (Format == "csv")
        {
            PrintCsv(document);
        }
        else
        {
            text(new(Output, call?.Blocks));
        }
    }

    /// <summary>Draws the figure of an answer that has been printed, if <see cref="IsIllustrated"/>. The answer stands without it.</summary>
    public Exit Illustrate(Exit status, Func<RunOptions, string?> draw)
    {
        if (!IsIllustrated || IsInterrupted)
            return status;
        call!.BeforeFigure!(status);
        try
        {
            Plot!.Write(draw(ReadRunOptions()));
        }
        catch (PopFunException refusal)
        {
            call.Blocks?.Add(new("paragraph", Wording.Escape(Flags.Word($"There is no figure. {refusal.Problems[0].Cause}"))));
        }
        return status;
    }

    public void PrintCsv(Document document)
    {
        document.WithWording(Flags.Word).WriteCsv(Output);
        foreach (var warning in document.Warnings)
            Terminal.Tell($"warning ({warning.Code}): {warning.Message}");
    }

    /// <summary>Hears the warnings of rows, which R and Python raise. A terminal finds them in the rows.</summary>
    public RowWarnings? RowWarnings => call?.RowWarnings;

    public Exit Judge(bool converged) => converged || (arguments.Text("--tolerance") is null && !IsOutOfTime) ? Exit.Done : Exit.ToleranceMissed;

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
        if (status == Exit.ToleranceMissed && arguments.Takes("--tolerance"))
        {
            Terminal.Tell(arguments.Text("--tolerance") is { } tolerance
                ? $"The tolerance {tolerance} was not reached. Raise it, or raise `TimeLimit`."
                : "The time ran out, and this is the best answer so far. Raise `TimeLimit`.");
        }
        return status;
    }

    /// <summary>Removes the files that are not yet whole.</summary>
    public void Discard() => files.ForEach(file => file.Discard());

    public void Dispose()
    {
        Discard();
        signals.ForEach(signal => signal.Dispose());
    }

    private Destination? OpenFile(string option)
    {
        if (arguments.Text(option) is not { } path)
            return null;
        if (files.Find(file => file.Replaces(path)) is { } other)
            throw new PopFunException(option, $"{path} is also the file of {Flags.Name(other.Option)}.", "Give each its own file.");
        if (files.Count == 0)
        {
            foreach (var ending in new[] { PosixSignal.SIGTERM, PosixSignal.SIGHUP, PosixSignal.SIGQUIT })
                signals.Add(PosixSignalRegistration.Create(ending, _ => Discard()));
            // Its usual effect would end the process and leave the draft behind. Without that, the write fails.
            if (!OperatingSystem.IsWindows())
                fileLimit ??= PosixSignalRegistration.Create(FileTooLarge, signal => signal.Cancel = true);
        }
        files.Add(Destination.File(option, path));
        return files[^1];
    }

    private RunOptions ReadRunOptions()
    {
        var defaults = new RunOptions();
        var seed = defaults.Seed;
        if (arguments.Text("--seed") is { } text && !ulong.TryParse(text, CultureInfo.InvariantCulture, out seed))
            throw new PopFunException("--seed", $"'{text}' is not a seed.", "Give a whole number, 0 or more.");
        return new()
        {
            Tolerance = arguments.Positive("--tolerance"),
            TimeLimit = arguments.Positive("--max-seconds") is { } seconds ? TimeSpan.FromSeconds(Math.Min(seconds, 1e9)) : null,
            Seed = seed,
            Threads = arguments.Whole("--threads", 1) ?? defaults.Threads,
            CancellationToken = interruption.Token,
            Poll = call?.IsStopped is null ? null : Poll,
        };
    }

    private void Poll()
    {
        if (!IsInterrupted && call!.IsStopped!())
            interruption.Cancel();
    }

    /// <summary>The first Ctrl-C asks the work to stop. A second one, or one before any work, has its usual effect.</summary>
    private void Interrupt(PosixSignalContext signal)
    {
        signal.Cancel = isWorking && !IsInterrupted;
        interruption.Cancel();
        if (!signal.Cancel)
            Discard();
    }
}
