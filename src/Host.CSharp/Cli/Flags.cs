using System.Text;

namespace PopFun.Cli;

/// <summary>Whose terms the messages are in.</summary>
internal enum Language
{
    Shell,
    R,
    Python,

    /// <summary>The web page, whose fields bear the names of the flags and take the same words.</summary>
    Browser,
}

/// <summary>
/// The library names a setting in backquotes, as <c>`BirthRows`</c>. Here that becomes its flag, <c>--birth-rows</c>, or for R and Python
/// its argument, <c>birth_rows</c>. The command's own sentences name settings in the same way, or with <see cref="Name"/>.
/// </summary>
internal static class Flags
{
    /// <summary>The flags of every command. Anything else in backquotes stays as it is.</summary>
    public static Func<string, bool> IsKnown { get; set; } = _ => false;

    public static Language Language { get; set; }

    public static bool IsShell => Language is Language.Shell or Language.Browser;

    /// <summary>How to get a result's table.</summary>
    public static string Csv => Language switch
    {
        Language.R => "as.data.frame()",
        Language.Python => "to_frame()",
        Language.Browser => "“Save CSV”",
        _ => "--format csv",
    };

    /// <summary>A flag as the caller writes it.</summary>
    public static string Name(string flag) => (Language, flag) switch
    {
        (Language.Shell or Language.Browser, _) => flag,
        (_, ['-', '-', 'n', 'o', '-', .. var negated]) => Argument($"--{negated}") + (Language == Language.R ? " = FALSE" : "=False"),
        _ => Argument(flag),
    };

    /// <summary>Python's own words take an underscore.</summary>
    public static string Argument(string flag) =>
        flag[2..].Replace('-', '_') + (Language == Language.Python && flag is "--from" or "--with" ? "_" : "");

    /// <summary>The place of a problem in the caller's terms, and the option at fault if there is one.</summary>
    public static (string Place, string? Setting) Locate(Problem problem)
    {
        if (problem.Place.Split(' ')[0] is ['-', '-', ..] flag && IsKnown(flag))
            return (Name(flag) + problem.Place[flag.Length..], Name(flag));
        return (Word(problem.Place), problem.Setting is { } setting && Known(setting) is { } known ? Name(known) : problem.Setting);
    }

    public static string Word(string message)
    {
        var parts = message.Split('`');
        var worded = new StringBuilder(parts[0]);
        for (var index = 1; index < parts.Length; index++)
        {
            if (index + 1 < parts.Length && Known(parts[index]) is { } flag)
                worded.Append(Name(flag)).Append(parts[++index]);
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
