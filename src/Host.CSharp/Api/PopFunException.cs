namespace PopFun;

/// <summary>One fault in a model, a file or a request.</summary>
/// <param name="Place">A file with its line or cell, or an option.</param>
/// <param name="Cause">What is wrong, quoting the value or the limit at fault.</param>
/// <param name="Remedy">The way out.</param>
public sealed record Problem(string Place, string Cause, string Remedy)
{
    /// <summary>The kind of fault, on which programs may rely: <c>invalid</c>, unless the manual lists a narrower one.</summary>
    public string Code { get; init; } = "invalid";

    /// <summary>The setting at fault, such as <c>BirthRows</c>. Null where the fault is in a model or a file.</summary>
    public string? Setting { get; init; }

    /// <summary>The place, the cause and the remedy on one line.</summary>
    public override string ToString() => $"{Place}: {Cause} {Remedy}";
}

/// <summary>A model, a file or a request was refused.</summary>
/// <param name="problems">Every fault that was found.</param>
public sealed class PopFunException(IReadOnlyList<Problem> problems) : Exception(string.Join('\n', problems))
{
    /// <summary>A refusal with one fault.</summary>
    public PopFunException(string place, string cause, string remedy)
        : this([new Problem(place, cause, remedy)])
    {
    }

    /// <summary>Every fault that was found.</summary>
    public IReadOnlyList<Problem> Problems { get; } = problems;
}
