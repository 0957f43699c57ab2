using Microsoft.FSharp.Collections;
using Microsoft.FSharp.Core;

namespace PopFun;

/// <summary>How the lines of a table become models.</summary>
public sealed record TableOptions
{
    /// <summary>Births, and how the matrices of a group follow each other.</summary>
    public LoadOptions Matrices { get; init; } = new();

    /// <summary>Conditions that a line must meet, each <c>COLUMN=VALUE</c> or <c>COLUMN!=VALUE</c>, or a comparison of numbers such as <c>year&gt;=2001</c>.</summary>
    public IReadOnlyList<string> Where { get; init; } = [];

    /// <summary>Lines that agree in these columns are the environments of one model.</summary>
    public IReadOnlyList<string> GroupBy { get; init; } = [];

    /// <summary>Whether COMPADRE's <c>matC</c> counts as survival rather than births.</summary>
    public bool ClonalIsSurvival { get; init; }

    /// <summary>Whether COMPADRE's <c>matU</c>, <c>matF</c> and <c>matC</c> are used even where they disagree with <c>matA</c>.</summary>
    public bool UseSplit { get; init; }

    internal Core.TableOptions ToCore() => new(Matrices.ToCore(), Where.ToFSharp(), GroupBy.ToFSharp(), ClonalIsSurvival);
}

/// <summary>
/// The answers for every matrix of a table, in its order. Rows are read and computed as they are enumerated, in
/// parallel and in flat memory; a table that is refused throws then. Without a request, each row has the standard analysis.
/// </summary>
public static class Batch
{
    private const int MostTried = 100;

    /// <summary>The rows of a file.</summary>
    public static IEnumerable<Row<string>> Load(string path, TableOptions? table = null, RowRequest? request = null, RunOptions? options = null)
    {
        using var stream = Files.Open(path, table?.Matrices);
        foreach (var row in Read(stream, path, table, request, options))
            yield return row;
    }

    /// <summary>The rows of a stream, which messages call <paramref name="name"/>.</summary>
    public static IEnumerable<Row<string>> Read(
        Stream stream, string name, TableOptions? table = null, RowRequest? request = null, RunOptions? options = null)
    {
        table ??= new();
        var reading = table.ToCore();
        var choices = table.UseSplit ? Core.FileChoicesModule.withSplit(table.Matrices.ToChoices()) : table.Matrices.ToChoices();
        // A shard reads the table twice, which a pipe does not allow.
        using var copy = request?.Shard.Count > 1 && !stream.CanSeek ? Files.Spool(stream) : null;
        stream = copy ?? stream;
        var start = stream.CanSeek ? stream.Position : 0;
        var read = new Closure<Unit, FSharpResult<Core.MatrixTable, FSharpList<Core.Problem>>>(_ =>
        {
            if (stream.CanSeek)
                stream.Position = start;
            var found = (options ?? new()).Load(() => Core.MatrixTableModule.readWith(choices, reading, name, stream));
            return found.IsOk && table.Matrices.StableInitial is { } total
                ? FSharpResult<Core.MatrixTable, FSharpList<Core.Problem>>.NewOk(new(found.ResultValue.KeyColumns, found.ResultValue.Rows.Select(row => StartingStable(row, total))))
                : found;
        });
        var rows = RowRun.Rows(options, request, (settings, chosen, question) => Core.Batch.ask(settings, chosen, question, read).OrThrow());
        foreach (var row in rows)
            yield return row;
    }

    /// <summary>The first model of a file, whose parameters a question may name, by <see cref="Question.For"/>. Null where there is none, or the file cannot be read twice.</summary>
    public static Model? First(string path, TableOptions? table = null)
    {
        table ??= new();
        using var stream = Files.Open(path, table.Matrices);
        var found = stream.CanSeek ? Core.MatrixTableModule.readWith(table.Matrices.ToChoices(), table.ToCore(), path, stream).OrThrow().Rows : [];
        return found.Take(MostTried).Select(row => row.Model.Invoke(null!)).Where(model => model.IsOk)
            .Select(model => new Model(Core.Build.family(model.ResultValue), path)).FirstOrDefault();
    }

    private static Core.TableRow StartingStable(Core.TableRow row, double total) =>
        new(row.Key, new Closure<Unit, FSharpResult<Core.Model, FSharpList<Core.Problem>>>(nothing =>
            row.Model.Invoke(nothing) is var model && model.IsOk ? Core.Build.withStablePopulation(total, model.ResultValue) : model));
}
