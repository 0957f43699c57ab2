using System.Diagnostics;
using System.Text;

namespace PopFun.Cli;

/// <summary>
/// The <see cref="Worker"/> of a browser, which has one thread and no pipes. It answers the same requests, and the work itself pauses
/// now and then to send its progress and to ask whether to stop. An answer is sent once before its figure is drawn, and again with it.
/// </summary>
/// <param name="send">Takes each of the <see cref="Replies"/> before the last.</param>
/// <param name="isStopped">Whether the caller wants the best answer so far.</param>
internal sealed class InlineWorker(Action<string> send, Func<bool> isStopped)
{
    private static readonly TimeSpan PollEvery = TimeSpan.FromMilliseconds(60);

    private readonly System.CommandLine.Command root = Program.Root();

    /// <summary>Gives the last reply.</summary>
    public string Answer(string line)
    {
        using var told = new StringWriter { NewLine = "\n" };
        Console.SetError(told);
        var (call, polled) = (new Call { Blocks = [] }, Stopwatch.GetTimestamp());
        string Outcome(Exit status) => Written(replies => replies.WriteOutcome(call, status, told.ToString().Split('\n', StringSplitOptions.RemoveEmptyEntries)));
        call.BeforeFigure = status => send(Outcome(status));
        call.IsStopped = () =>
        {
            if (Stopwatch.GetElapsedTime(polled) < PollEvery)
                return false;
            send(Written(replies => replies.WriteProgress(call)));
            var answer = isStopped();
            polled = Stopwatch.GetTimestamp();
            return answer;
        };
        return Outcome(Program.Guarded(() => Worker.Perform(root, line, call), call.Problems.Add));
    }

    private static string Written(Action<Replies> write)
    {
        using var bytes = new MemoryStream();
        write(new(bytes));
        return Encoding.UTF8.GetString(bytes.GetBuffer(), 0, (int)bytes.Length);
    }
}
