using System.Collections;

namespace PopFun;

/// <summary>A long list whose items are converted as they are read, so that it is not held in memory twice.</summary>
internal sealed class MappedList<T, TResult>(T[] items, Func<T, TResult> change) : IReadOnlyList<TResult>
{
    public int Count => items.Length;

    public TResult this[int index] => change(items[index]);

    public IEnumerator<TResult> GetEnumerator() => items.Select(change).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
