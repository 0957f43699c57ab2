using System.Diagnostics;
using Microsoft.FSharp.Core;

namespace PopFun;

/// <summary>How hard to work, and when to stop.</summary>
public sealed record RunOptions
{
    /// <summary>The largest error accepted. Without one, sampling aims at 1e-5 within a fixed amount of work.</summary>
    public double? Tolerance { get; init; }

    /// <summary>
    /// When it has passed, the best answer so far is returned. The default is a minute where there is a
    /// <see cref="Tolerance"/>, and otherwise none. Each row of a sweep or a batch has this long.
    /// </summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>The same seed gives the same result on any number of threads.</summary>
    public ulong Seed { get; init; } = Core.SettingsModule.defaults.Seed;

    /// <summary>Every core by default.</summary>
    public int Threads { get; init; } = Core.SettingsModule.defaults.Threads;

    /// <summary>Hears of better estimates during long work, on any thread.</summary>
    public IProgress<NamedEstimate>? Progress { get; init; }

    /// <summary>Stops the work. The best answer so far is returned, and rows simply end. Only a compartment model that is still being prepared throws.</summary>
    public CancellationToken CancellationToken { get; init; }

    /// <summary>Called often by the work itself. A host with only one thread, such as a browser, can cancel from here.</summary>
    public Action? Poll { get; init; }

    /// <summary>Reads files within <see cref="TimeLimit"/> and until cancellation, as in <c>options.Load(() => Model.Load(path))</c>.</summary>
    /// <exception cref="PopFunException">The input is refused, or the reading was stopped.</exception>
    public T Load<T>(Func<T> load) => Core.Loading.within(Start(this), new Closure<Unit, T>(_ => load())).OrThrow();

    /// <summary>Reads files until <paramref name="shouldStop"/> says otherwise.</summary>
    /// <exception cref="PopFunException">The input is refused, or the reading was stopped.</exception>
    public static T Load<T>(Func<T> load, Func<bool> shouldStop) =>
        Core.Loading.within(new RunOptions().ToSettings(new Closure<Unit, bool>(_ => shouldStop())), new Closure<Unit, T>(_ => load())).OrThrow();

    /// <summary>Starts the clock.</summary>
    internal static Core.Settings Start(RunOptions? options) => (options ??= new()).ToSettings(options.StartClock());

    /// <summary>With no clock, since each row has its own.</summary>
    internal Core.Settings ForRows() => ToSettings(new Closure<Unit, bool>(_ => IsCancelled()));

    internal Closure<Unit, bool> StartClock()
    {
        var limit = TimeLimit ?? (Tolerance is null ? TimeSpan.MaxValue : TimeSpan.FromMinutes(1));
        var began = Stopwatch.GetTimestamp();
        return new(_ => IsCancelled() || Stopwatch.GetElapsedTime(began) >= limit);
    }

    private bool IsCancelled()
    {
        Poll?.Invoke();
        return CancellationToken.IsCancellationRequested;
    }

    private Core.Settings ToSettings(FSharpFunc<Unit, bool> shouldStop)
    {
        if (Tolerance is <= 0 or double.NaN)
            throw new PopFunException("tolerance", FormattableString.Invariant($"{Tolerance} is not positive."), "Give an error such as 1e-6.");
        if (Threads < 1)
            throw new PopFunException("threads", $"{Threads} is not positive.", "Give 1 or more.");
        var report = new Closure<Core.Progress, Unit?>(progress =>
        {
            Progress?.Report(new(progress.Quantity, progress.Estimate.ToApi()));
            return null;
        });
        return new(Tolerance.ToOption(), Seed, Threads, shouldStop, report!);
    }
}
