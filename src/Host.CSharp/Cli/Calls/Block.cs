namespace PopFun.Cli;

/// <summary>A part of a <see cref="Page"/>, for a caller that lays it out itself.</summary>
/// <param name="Kind"><c>headline</c>, <c>paragraph</c>, <c>note</c> or <c>table</c>.</param>
/// <param name="Text">For a table, its title.</param>
internal sealed record Block(string Kind, string? Text)
{
    public List<string[]> Rows { get; } = [];
}
