using Spectre.Console;

namespace PopFun.Cli;

/// <summary>A spinner on standard error, for work that takes over a second. Spectre.Console is loaded only then.</summary>
internal sealed class ProgressLine : IProgress<NamedEstimate>, IDisposable
{
    private readonly ManualResetEventSlim finished = new();
    private readonly Thread? painter;
    private volatile Func<string> status = () => "Working";

    public ProgressLine(bool isShown)
    {
        if (!isShown || OperatingSystem.IsBrowser())
            return;
        painter = new(() =>
        {
            if (!finished.Wait(1000))
                Paint();
        })
        { IsBackground = true };
        painter.Start();
    }

    public string Latest => status();

    public void Show(Func<string> latest) => status = latest;

    public void Report(NamedEstimate value) => Show(() => $"{value.Name}: {Wording.WithError(value.Estimate)} so far");

    public void Dispose()
    {
        finished.Set();
        painter?.Join();
    }

    private void Paint()
    {
        var console = AnsiConsole.Create(new() { Out = new AnsiConsoleOutput(Console.Error), Interactive = InteractionSupport.Yes });
        string Line() => Markup.Escape(Wording.Escape($"{Latest}; Ctrl-C stops here"));
        console.Status().Start(Line(), line =>
        {
            while (!finished.Wait(100))
                line.Status = Line();
        });
    }
}
