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
        if (request is not { Question: null })
            return Ask(options, request?.Question, request?.Shard, ask);
        options ??= new();
        var wanted = new Core.RowRequest(
            request.Quantities.Select(Conversions.ToCore).ToFSharp(), request.Analysis?.ToCore().ToOption(),
            request.Extinction?.ToCore().ToOption(), new(request.Shard.Index, request.Shard.Count), Clocks(options));
        return run(options.ForRows(), wanted).Select(Conversions.ToApi);
    }

    /// <summary>Without a question, each row has the standard analysis.</summary>
    public static IEnumerable<Row<T>> Ask<T>(
        RunOptions? options, Question? question, Shard? shard, Func<Core.Settings, Core.RowOptions, Core.Question, IEnumerable<Core.AnsweredRow<T>>> ask)
    {
        options ??= new();
        var rows = Core.RowOptionsModule.withLimit(Clocks(options), Core.RowOptionsModule.withShard(new(shard?.Index ?? 1, shard?.Count ?? 1), Core.RowOptionsModule.all));
        return ask(options.ForRows(), rows, (question ?? Question.Analysis).ToCore()).Select(row => row.ToApi(isStandard: question is null));
    }

    private static Closure<Unit, FSharpFunc<Unit, bool>> Clocks(RunOptions options) => new(_ => options.StartClock());
}
