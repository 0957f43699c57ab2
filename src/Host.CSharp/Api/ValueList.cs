using System.Collections;

namespace PopFun;

/// <summary>A list that equals any other with equal items, so that records which hold lists are compared by value.</summary>
internal abstract class ValueList<T> : IReadOnlyList<T>
{
    public abstract int Count { get; }

    public abstract T this[int index] { get; }

    public IEnumerator<T> GetEnumerator()
    {
        for (var index = 0; index < Count; index++)
            yield return this[index];
    }

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    public override bool Equals(object? other) => other is ValueList<T> list && this.SequenceEqual(list);

    public override int GetHashCode() => Count == 0 ? 0 : HashCode.Combine(Count, this[0], this[Count - 1]);

    public override string ToString() => $"[{string.Join(", ", this.Take(100))}{(Count > 100 ? ", …" : "")}]";
}

internal sealed class StoredList<T>(T[] items) : ValueList<T>
{
    public override int Count => items.Length;

    public override T this[int index] => items[index];
}

/// <summary>A long list whose items are converted as they are read, so that it is not held in memory twice.</summary>
internal sealed class MappedList<T, TResult>(T[] items, Func<T, TResult> change) : ValueList<TResult>
{
    public override int Count => items.Length;

    public override TResult this[int index] => change(items[index]);
}

/// <summary>Named values in order, compared by value.</summary>
internal sealed class ValueDictionary<T>(IEnumerable<KeyValuePair<string, T>> items) : OrderedDictionary<string, T>(items)
{
    public override bool Equals(object? other) => other is ValueDictionary<T> named && Keys.SequenceEqual(named.Keys) && Values.SequenceEqual(named.Values);

    public override int GetHashCode() => Count;
}

internal static class Grids
{
    public static bool HasCellsOf<T>(this T[,] grid, T[,] other) => grid.GetLength(0) == other.GetLength(0) && grid.Cast<T>().SequenceEqual(other.Cast<T>());
}
