using System.Diagnostics;

namespace PopFun.Reports;

/// <summary>Asks a report's questions within its time, and keeps the reason for each that is left out.</summary>
internal sealed class Inquiry(RunOptions options)
{
    private const double UsualSeconds = 10;

    private readonly List<string> omissions = [];
    private readonly long began = Stopwatch.GetTimestamp();

    public RunOptions Options => options;

    public IReadOnlyList<string> Omissions => omissions;

    /// <summary>Null where the question is refused or takes too long.</summary>
    public T? Ask<T>(string subject, double? tolerance, Func<RunOptions, T> question, double seconds = UsualSeconds) where T : class
    {
        try
        {
            return Insist(subject, tolerance, question, seconds);
        }
        catch (PopFunException refusal)
        {
            omissions.Add($"{subject}: {refusal.Problems[0].Cause}");
            return null;
        }
    }

    /// <summary>For what was asked for by name, so that a refusal refuses the report.</summary>
    public T? Insist<T>(string subject, double? tolerance, Func<RunOptions, T> question, double seconds = UsualSeconds) where T : class
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(options.CancellationToken);
        var left = ((options.TimeLimit ?? TimeSpan.MaxValue) - Stopwatch.GetElapsedTime(began)).TotalSeconds;
        if (left > 0)
            deadline.CancelAfter(TimeSpan.FromSeconds(Math.Min(left, seconds)));
        else
            deadline.Cancel();
        var asked = Stopwatch.GetTimestamp();
        // On a host with one thread, no timer fires during the work.
        void Poll()
        {
            options.Poll!();
            if (Stopwatch.GetElapsedTime(asked).TotalSeconds >= Math.Min(left, seconds))
                deadline.Cancel();
        }
        T? answer;
        try
        {
            answer = deadline.IsCancellationRequested ? null : question(options with { Tolerance = tolerance, CancellationToken = deadline.Token, Poll = options.Poll is null ? null : Poll });
        }
        catch (PopFunException refusal) when (deadline.IsCancellationRequested && refusal.Problems[0].Code == "stopped")
        {
            // A posterior that is cut short has no result, which is no fault of the question.
            answer = null;
        }
        // Results that were cut short carry their own errors and warnings; a curve would simply end early.
        if (answer is not null && !(deadline.IsCancellationRequested && answer is Array))
            return answer;
        omissions.Add($"{subject}: not finished in the time that a report allows.");
        return null;
    }
}
