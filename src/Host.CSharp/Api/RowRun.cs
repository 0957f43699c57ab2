using Microsoft.FSharp.Core;

namespace PopFun;

/// <summary>Runs the rows of a sweep or a batch, each with a clock of its own, so that no row's result depends on the others.</summary>
internal static class RowRun
{
    /// <summary>Without a request, each row has the standard analysis.</summary>
    public static IEnumerable<Row<T>> Rows<T>(
        RunOptions? options, RowRequest? request, Func<Core.Settings, Core.RowOptions, Core.Question, IEnumerable<Core.AnsweredRow<T>>> ask)
    {
        options ??= new();
        request ??= new();
        var clocks = new Closure<Unit, FSharpFunc<Unit, bool>>(_ => options.StartClock());
        var rows = Core.RowOptionsModule.withLimit(clocks, Core.RowOptionsModule.withShard(new(request.Shard.Index, request.Shard.Count), Core.RowOptionsModule.all));
        return ask(options.ForRows(), rows, QuestionOf(request).ToCore()).Select(row => row.ToApi(request.Quantities));
    }

    private static Question QuestionOf(RowRequest request) => request.Quantities.Count == 0
        ? request.Question ?? Question.Analysis
        : (request.Question ?? Question.Of()).About([.. request.Question?.Names ?? [], .. request.Quantities.Select(quantity => quantity.ToString())]);
}
