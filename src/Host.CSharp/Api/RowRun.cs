using Microsoft.FSharp.Core;

namespace PopFun;

/// <summary>Runs the rows of a sweep or a batch, each with a clock of its own, so that no row's result depends on the others.</summary>
internal static class RowRun
{
    public static IEnumerable<Row<T>> Rows<T>(
        RunOptions? options, RowRequest? request,
        Func<Core.Settings, Core.RowRequest, IEnumerable<Core.Row<T>>> run,
        Func<Core.Settings, Core.RowOptions, Core.Question, IEnumerable<Core.AnsweredRow<T>>> ask)
    {
        options ??= new();
        var beginRow = new Closure<Unit, FSharpFunc<Unit, bool>>(_ => options.StartClock());
        var shard = new Core.Shard(request?.Shard.Index ?? 1, request?.Shard.Count ?? 1);
        if (request is { Question: null })
        {
            var wanted = new Core.RowRequest(
                request.Quantities.Select(Conversions.ToCore).ToFSharp(), request.Analysis?.ToCore().ToOption(),
                request.Extinction?.ToCore().ToOption(), shard, beginRow);
            return run(options.ForRows(), wanted).Select(Conversions.ToApi);
        }
        var rows = Core.RowOptionsModule.withLimit(beginRow, Core.RowOptionsModule.withShard(shard, Core.RowOptionsModule.all));
        return ask(options.ForRows(), rows, (request?.Question ?? Question.Analysis).ToCore()).Select(row => row.ToApi(isStandard: request is null));
    }
}
