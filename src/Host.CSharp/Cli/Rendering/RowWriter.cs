using System.Diagnostics;

namespace PopFun.Cli;

/// <summary>Writes the rows of a sweep or a batch as they come.</summary>
internal abstract class RowWriter
{
    private static readonly TimeSpan FlushEvery = TimeSpan.FromMilliseconds(500);

    public static Exit WriteAll<T>(Job job, ResultKey[] keys, Func<RunOptions, IEnumerable<Row<T>>> rows) =>
        job.Work(showsProgress: !job.WritesToTerminal, (options, progress) =>
        {
            RowWriter writer = job.Format switch
            {
                "json" => new JsonRows(job.Output, keys),
                "csv" => new CsvRows(new(job.Output), keys),
                _ => new TextRows(new(job.Output), keys),
            };
            var (count, failed, converged, flushed) = (0L, 0L, true, Stopwatch.GetTimestamp());
            progress.Show(() => failed == 0 ? $"{count:n0} rows" : $"{count:n0} rows, {failed:n0} failed");
            foreach (var row in rows(options))
            {
                writer.Write(Fields.Of(row.Key, part => part.Name, part => part.Value), row.Result, string.Join(' ', row.Problems), count++ == 0);
                failed += row.Result is null ? 1 : 0;
                converged &= row.Result?.Converged ?? true;
                if (Stopwatch.GetElapsedTime(flushed) < FlushEvery)
                    continue;
                writer.Flush();
                job.Output.Flush();
                flushed = Stopwatch.GetTimestamp();
            }
            writer.End(count);
            job.Output.Flush();
            progress.Dispose();
            if (failed > 0)
                Terminal.Tell($"{failed} of {count} rows failed; each gives its reason.");
            return failed > 0 ? Exit.RowsFailed : job.Judge(converged);
        });

    protected abstract void Write(Fields key, Findings? found, string error, bool isFirst);

    protected virtual void Flush()
    {
    }

    protected virtual void End(long count)
    {
    }

    private static string Codes(Findings? found) => string.Join(' ', (found?.Warnings ?? []).Select(warning => warning.Code).Distinct());

    /// <summary>One row on each line.</summary>
    private sealed class JsonRows(TextWriter output, ResultKey[] keys) : RowWriter
    {
        private const string Opening = "{\"rows\": [\n";

        protected override void Write(Fields key, Findings? found, string error, bool isFirst)
        {
            output.Write(isFirst ? Opening : ",\n");
            Json.WriteInline(output, new Fields { ["key"] = key, [found is null ? "error" : "result"] = found is null ? error : ResultKey.Collect(keys, found) });
        }

        protected override void End(long count) => output.WriteLine($"{(count == 0 ? Opening : "\n")}], \"warnings\": []}}");
    }

    private sealed class CsvRows(Csv csv, ResultKey[] keys) : RowWriter
    {
        protected override void Write(Fields key, Findings? found, string error, bool isFirst)
        {
            if (isFirst)
                csv.Row([.. key.Names, .. keys.SelectMany(Titles), "warnings", "error"]);
            var cells = key.Values;
            foreach (var column in keys)
            {
                var value = found is null ? null : column.Read(found);
                cells.Add(value is Estimate estimate ? estimate.Value : value);
                if (column.Shape == Shape.Quantity)
                    cells.Add((value as Estimate)?.Error);
            }
            csv.Row([.. cells, Codes(found), error]);
        }

        private static string[] Titles(ResultKey key) => key.Shape == Shape.Quantity ? [key.Name, $"{key.Name}Error"] : [key.Name];
    }

    /// <summary>Holds rows back between flushes, so that the widths of the columns suit them.</summary>
    private sealed class TextRows(Page page, ResultKey[] keys) : RowWriter
    {
        private const int NumberWidth = 11;

        private readonly List<string[]> held = [];
        private readonly OrderedDictionary<string, Warning> notes = [];
        private bool isBegun;

        protected override void Write(Fields key, Findings? found, string error, bool isFirst)
        {
            if (isFirst)
                held.Add([.. key.Names, .. keys.Select(column => column.Name.PadRight(NumberWidth)), "notes"]);
            string[] cells = found is null ? [$"failed: {error}"] : [.. keys.Select(column => Show(column.Read(found))), Codes(found)];
            held.Add([.. key.Values.Select(Show), .. cells]);
            foreach (var warning in found?.Warnings ?? [])
                notes.TryAdd(warning.Code, warning);
        }

        protected override void Flush()
        {
            if (isBegun)
                page.Continue(held);
            else
                page.Table(null, held);
            isBegun = true;
            held.Clear();
        }

        protected override void End(long count)
        {
            if (count == 0)
            {
                page.Paragraph("There are no rows.");
                return;
            }
            Flush();
            page.Paragraph(notes.Count > 0 ? "The notes, each as on the first row that has it:" : null);
            page.Warnings([.. notes.Values]);
            page.Paragraph("The model's numbers are taken as exact. --format csv gives the errors of the computation.");
        }

        private static string Show(object? value) => value switch
        {
            Estimate estimate => estimate.Rounded(6),
            double number => Wording.Number(number, 10),
            bool flag => flag ? "yes" : "no",
            _ => value as string ?? "-",
        };
    }
}
