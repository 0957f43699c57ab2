using System.Diagnostics;

namespace PopFun.Cli;

/// <summary>Writes the rows of a sweep or a batch as they come.</summary>
internal static class RowOutput
{
    private static readonly TimeSpan FlushEvery = TimeSpan.FromMilliseconds(500);

    public static Exit Write<T>(Run run, RowRequest request, Model? model, Func<RunOptions, IEnumerable<Row<T>>> rows) =>
        run.Work(showsProgress: !run.WritesToTerminal, (options, progress) =>
        {
            if (run.Format == Run.Bundle)
                throw new PopFunException("--format", "Rows are written as they come, in one format.", "Choose text, json or csv.");
            var (count, failed, converged, flushed) = (0L, 0L, true, Stopwatch.GetTimestamp());
            var question = request.Question!;
            RowTable? table = null;
            IEnumerable<Row<T>> Counted()
            {
                foreach (var row in rows(options))
                {
                    (count, failed) = (count + 1, failed + (row.Result is null ? 1 : 0));
                    converged &= row.Result?.Answers.Converged ?? true;
                    run.RowWarnings?.Add(row.Result?.Answers.Warnings ?? []);
                    yield return row;
                    if (Stopwatch.GetElapsedTime(flushed) < FlushEvery)
                        continue;
                    table?.Flush();
                    run.Output.Flush();
                    flushed = Stopwatch.GetTimestamp();
                }
            }
            progress.Show(() => failed == 0 ? $"{count:n0} rows" : $"{count:n0} rows, {failed:n0} failed");
            // A shard is JSON, but says which columns the whole run would have had as CSV.
            var columns = question.IsOverview ? RowOptions.Standard("csv", model) : question;
            var document = run.Inputs is { } inputs
                ? Document.OfShard(Counted(), columns, request.Shard, () => run.IsInterrupted ? null : inputs.ToString(), () => run.Judge(converged) != Exit.Done)
                : Document.Of(Counted(), question);
            run.Print(document, page => (table = new(page, question.Keys())).Write(Counted()));
            run.Output.Flush();
            progress.Dispose();
            if (failed > 0)
                Terminal.Tell($"{failed} of {count} rows failed; each gives its reason.");
            return failed > 0 ? Exit.RowsFailed : run.Judge(converged);
        });
}
