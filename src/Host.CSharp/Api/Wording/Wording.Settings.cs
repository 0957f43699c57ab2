using System.Text;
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
        _ => Hyphenated(setting),
    };

    private static string Hyphenated(string setting)
    {
        var flag = new StringBuilder("-");
        foreach (var letter in setting)
            flag.Append(char.IsUpper(letter) ? "-" : "").Append(char.ToLowerInvariant(letter));
        return flag.ToString();
    }

    /// <summary>A message as a report shows it, with each setting as its flag.</summary>
    internal static string? WithFlags(string? message) =>
        message is null ? null : Regex.Replace(message, "`([A-Z][a-z][A-Za-z]*)`", setting => Flag(setting.Groups[1].Value));
}
