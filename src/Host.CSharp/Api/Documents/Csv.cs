using System.Globalization;

namespace PopFun.Documents;

/// <summary>Rows for R, pandas and spreadsheets. What is missing is an empty cell, and text is never a formula.</summary>
internal sealed class Csv(TextWriter output, Func<string, string> word)
{
    public void Row(params ReadOnlySpan<object?> cells)
    {
        for (var index = 0; index < cells.Length; index++)
        {
            if (index > 0)
                output.Write(',');
            if (cells[index] is double number and not double.NaN)
                Json.WriteNumber(output, number);
            else if (cells[index] is string text)
                output.Write(Quote(Defuse(Wording.Escape(text))));
            else if (cells[index] is Message message)
                output.Write(Quote(Defuse(Wording.Escape(word(message.Text)))));
            else if (cells[index] is bool flag)
                output.Write(flag ? "true" : "false");
            else if (cells[index] is int whole)
                output.Write(whole.ToString(CultureInfo.InvariantCulture));
        }
        output.WriteLine();
    }

    /// <summary>A spreadsheet takes what follows an apostrophe as text. A signed number needs none.
    /// A text that already looks guarded gets one more, so that a reader can always take the first away.</summary>
    private static string Defuse(string text) =>
        text.AsSpan().TrimStart('\'').TrimStart() is ['=' or '+' or '-' or '@', ..] && !double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out _)
            ? $"'{text}"
            : text;

    private static string Quote(string text) => text.AsSpan().ContainsAny(",;\"") ? $"\"{text.Replace("\"", "\"\"")}\"" : text;
}
