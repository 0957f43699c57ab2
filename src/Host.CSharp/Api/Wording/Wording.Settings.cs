using System.Text.RegularExpressions;

namespace PopFun;

public static partial class Wording
{
    /// <summary>The command's flag for a setting that messages name in backquotes: <c>--birth-rows</c> for <c>BirthRows</c>.</summary>
    public static string Flag(string setting) => setting switch
    {
        "Axes" => "--vary",
        "Key" => "--of",
        "Keys" => "--report",
        "Truncations" => "--truncate",
        "TimeLimit" => "--max-seconds",
        _ => "-" + string.Concat(setting.Select(letter => char.IsUpper(letter) ? $"-{char.ToLowerInvariant(letter)}" : $"{letter}")),
    };

    /// <summary>A message as a report shows it, with each setting as its flag.</summary>
    internal static string? WithFlags(string? message) =>
        message is null ? null : Regex.Replace(message, "`([A-Z][a-z][A-Za-z]*)`", setting => Flag(setting.Groups[1].Value));
}
