using System.Globalization;
using System.Text;

namespace PopFun;

public static partial class Wording
{
    /// <summary>Text that is safe to show: a name from a file can then neither move the cursor nor reorder a line.</summary>
    public static string Escape(string text)
    {
        if (!text.AsSpan().ContainsAnyExceptInRange(' ', '~'))
            return text;
        StringBuilder? escaped = null;
        for (var index = 0; index < text.Length; index++)
        {
            if (IsCommand(text[index]))
                (escaped ??= new(text, 0, index, text.Length)).Append(CultureInfo.InvariantCulture, $"\\u{(int)text[index]:x4}");
            else
                escaped?.Append(text[index]);
        }
        return escaped?.ToString() ?? text;
    }

    /// <summary>Control characters, line separators, and the marks that change the direction of writing.</summary>
    private static bool IsCommand(char letter) => char.IsControl(letter) || letter is (>= '\u2028' and <= '\u202e') or (>= '\u2066' and <= '\u2069');
}
