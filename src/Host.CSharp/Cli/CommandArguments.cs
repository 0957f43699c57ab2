using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;

namespace PopFun.Cli;

/// <summary>The values of a command's options. A bad one is refused under its option's name.</summary>
internal sealed class CommandArguments(ParseResult parsed)
{
    /// <summary>The words by option or operand. The parser's own look-up by name first indexes every option, in each run.</summary>
    private readonly Dictionary<string, string[]> given = parsed.CommandResult.Children.Where(child => child is not OptionResult { Implicit: true }).ToDictionary(
        child => child is OptionResult result ? result.Option.Name : ((ArgumentResult)child).Argument.Name,
        child => child.Tokens.Select(token => token.Value).ToArray());

    /// <summary>Whether the command has this option at all.</summary>
    public bool Takes(string option) => parsed.CommandResult.Command.Options.Any(each => each.Name == option);

    /// <summary>Each option and operand that was given, with its words.</summary>
    public IEnumerable<(string Name, string[] Words)> Given => given.Select(each => (each.Key[0] == '-' ? each.Key : "", each.Value));

    public string Command => parsed.CommandResult.Command.Name;

    public string[] All(string option) => given.GetValueOrDefault(option) ?? [];

    public bool Has(string flag) => given.ContainsKey(flag);

    /// <summary>Null where neither the flag nor its negation is given.</summary>
    public bool? Switch(string flag) => (Has(flag), Has(Flags.Negated(flag))) switch
    {
        (true, true) => throw new PopFunException(Flags.Negated(flag), $"It contradicts {flag}.", "Give one of them."),
        (false, false) => null,
        var (isOn, _) => isOn,
    };

    public string? Text(string option) => All(option) is [.., var word] ? word : null;

    public string[] List(string option) => Text(option) is { } text ? Split(option, text) : [];

    public double[] Numbers(string option) => Array.ConvertAll(List(option), item => Number(option, item));

    public double? Number(string option) => Text(option) is { } text ? Number(option, text) : null;

    public double? Positive(string option) => Text(option) switch
    {
        null => null,
        var text when Number(option, text) is > 0 and var number => number,
        var text => throw new PopFunException(option, $"{text} is not positive.", "Give a number above 0."),
    };

    public double? Time(string option) => Number(option) switch
    {
        < 0 => throw new PopFunException(option, $"{Text(option)} is out of range.", "Give a time of 0 or more."),
        var time => time,
    };

    public int? Whole(string option, int least) => Text(option) is { } text ? Whole(option, text, least) : null;

    public string? Choice(string option, params string[] choices) => Text(option) is { } text ? Choose(option, text, choices) : null;

    public static string Choose(string option, string text, string[] choices) =>
        Array.Find(choices, choice => choice.Equals(text, StringComparison.OrdinalIgnoreCase))
        ?? throw new PopFunException(option, $"'{text}' is not one of its values.", $"Choose from {string.Join(", ", choices)}.");

    /// <summary>A comma within brackets or double quotes is part of its item, as in <c>I [0,18)</c>.</summary>
    public static string[] Split(string option, string text)
    {
        static bool IsOpen(string item, ReadOnlySpan<char> rest) =>
            (item.Count('"') % 2 == 1 && item.TrimStart().StartsWith('"') && rest.Contains('"'))
            || (item.Count(letter => letter is '[' or '(') > item.Count(letter => letter is ']' or ')') && rest.ContainsAny(']', ')'));
        static string Unquoted(string item) => item is ['"', .. var name, '"'] && name.Contains(',') ? name : item;
        var found = new List<string>();
        for (int start = 0, end = 0; end <= text.Length; end++)
        {
            if (end < text.Length && (text[end] != ',' || IsOpen(text[start..end], text.AsSpan(end))))
                continue;
            found.Add(Unquoted(text[start..end].Trim()));
            start = end + 1;
        }
        var items = found.ToArray();
        return Array.IndexOf(items, "") < 0
            ? items
            : throw new PopFunException(option, $"'{text}' has an empty item.", "Put one comma between items.");
    }

    public static double Number(string option, string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var number) && double.IsFinite(number)
            ? number
            : throw new PopFunException(option, $"'{text}' is not a number.", "Write it as in 0.5 or 1e-6.");

    /// <summary>Takes 1e6 as well as 1000000.</summary>
    public static int Whole(string option, string text, int least) =>
        Number(option, text) is var number && double.IsInteger(number) && number >= least && number <= int.MaxValue
            ? (int)number
            : throw new PopFunException(option, $"{text} is out of range.", $"Give a whole number from {least} to {int.MaxValue}.");

    /// <summary>The two sides of the first <paramref name="separator"/>.</summary>
    public static string[] Pair(string option, string text, char separator, string form) =>
        text.Split(separator, 2, StringSplitOptions.TrimEntries) is [not "", _] sides
            ? sides
            : throw new PopFunException(option, $"'{text}' has the wrong form.", $"Write {form}.");
}
