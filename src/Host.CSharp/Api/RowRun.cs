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
        request ??= new() { Analysis = new() };
        var clocks = new Closure<Unit, FSharpFunc<Unit, bool>>(_ => options.StartClock());
        var rows = Core.RowOptionsModule.withLimit(clocks, Core.RowOptionsModule.withShard(new(request.Shard.Index, request.Shard.Count), Core.RowOptionsModule.all));
        var records = request.Question is null ? request : new();
        return ask(options.ForRows(), rows, (request.Question ?? QuestionOf(request)).ToCore()).Select(row => row.ToApi(records));
    }

    private static Question QuestionOf(RowRequest request)
    {
        static IEnumerable<string> KeysOf(Core.Question? question) => question is null ? [] : Core.Keys.ofQuestion(question).OrThrow().Select(key => key.Name);
        var (analysis, extinction) = (request.Analysis, request.Extinction);
        var keys = KeysOf(analysis is null ? null : Core.Analysis.question(analysis.ToCore()))
            .Union(KeysOf(extinction is null ? null : Core.Extinction.question(extinction.ToCore())))
            .Union(request.Quantities.Select(quantity => Key.Named(quantity.ToString()).Name));
        return Question.Of(keys) with
        {
            IsOverview = analysis is not null || extinction is not null,
            Moments = analysis?.Moments ?? [],
            Phases = analysis?.Phases,
            Bootstrap = analysis?.Bootstrap,
            Times = extinction?.Times ?? [],
            Truncations = extinction?.Truncations ?? [],
        };
    }
}
