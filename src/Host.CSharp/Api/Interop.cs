using Microsoft.FSharp.Collections;
using Microsoft.FSharp.Core;

namespace PopFun;

/// <summary>A delegate as an F# function.</summary>
internal sealed class Closure<T, TResult>(Func<T, TResult> function) : FSharpFunc<T, TResult>
{
    public override TResult Invoke(T argument) => function(argument);
}

/// <summary>Between F#'s options, lists and results and what C# uses for them.</summary>
internal static class Interop
{
    public static FSharpOption<T>? ToOption<T>(this T? value) where T : struct => value is { } some ? new(some) : null;

    public static FSharpOption<T>? ToOption<T>(this T? value) where T : class => value is null ? null : new(value);

    public static FSharpList<T> ToFSharp<T>(this IEnumerable<T> items) => ListModule.OfSeq(items);

    public static IReadOnlyList<T> Copy<T>(this FSharpList<T> items) => new StoredList<T>(ListModule.ToArray(items));

    public static IReadOnlyList<TResult> Map<T, TResult>(this FSharpList<T> items, Func<T, TResult> change)
    {
        var results = new TResult[items.Length];
        for (var index = 0; index < results.Length; index++, items = items.Tail)
            results[index] = change(items.Head);
        return new StoredList<TResult>(results);
    }

    public static T? OrNull<T>(this Core.Answer<T> answer) where T : class => (answer as Core.Answer<T>.Known)?.value;

    public static T OrThrow<T>(this FSharpResult<T, FSharpList<Core.Problem>> result) =>
        result.IsOk ? result.ResultValue : throw new PopFunException(result.ErrorValue.ToApi());

    /// <summary>For a question whose only answer may be missing, so that its reason is not lost.</summary>
    public static T OrThrow<T>(this Core.Answer<T> answer, string question, string remedy) => answer switch
    {
        Core.Answer<T>.Known known => known.value,
        Core.Answer<T>.Missing missing => throw new PopFunException(question, missing.reason.Message, remedy),
        _ => throw new PopFunException(question, "It has no meaning for this kind of model.", remedy),
    };
}
