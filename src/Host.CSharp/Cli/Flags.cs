using System.Text;

namespace PopFun.Cli;

/// <summary>The library names a setting in backquotes, as <c>`BirthRows`</c>. Here that becomes its flag, <c>--birth-rows</c>.</summary>
internal static class Flags
{
    /// <summary>The flags of every command. Anything else in backquotes stays as it is.</summary>
    public static Func<string, bool> IsKnown { get; set; } = _ => false;

    public static string Word(string message)
    {
        var parts = message.Split('`');
        var worded = new StringBuilder(parts[0]);
        for (var index = 1; index < parts.Length; index++)
        {
            if (index + 1 < parts.Length && Known(parts[index]) is { } flag)
                worded.Append(flag).Append(parts[++index]);
            else
                worded.Append('`').Append(parts[index]);
        }
        return worded.ToString();
    }

    public static string Of(string setting) => Wording.Flag(setting);

    /// <summary>The flag that turns a switch off.</summary>
    public static string Negated(string flag) => $"--no{flag[1..]}";

    private static string? Known(string setting) =>
        setting is [>= 'A' and <= 'Z', ..] && setting.All(char.IsAsciiLetter) && Of(setting) is var flag && IsKnown(flag) ? flag : null;
}
