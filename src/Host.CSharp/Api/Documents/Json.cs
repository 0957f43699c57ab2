using System.Collections;
using System.Globalization;

namespace PopFun.Documents;

/// <summary>A JSON object, with its members in order.</summary>
internal sealed class Fields : OrderedDictionary<string, object?>
{
    public static Fields Of<T>(IEnumerable<T> items, Func<T, string> name, Func<T, object?> value)
    {
        var fields = new Fields();
        foreach (var item in items)
            fields[name(item)] = value(item);
        return fields;
    }
}

/// <summary>A sentence of PopFun's, which may name settings. Users' own text is a plain string.</summary>
internal sealed record Message(string Text);

/// <summary>
/// Writes results as JSON, with a quantity or a row of numbers on one line. System.Text.Json has no such layout,
/// and loading it is a large part of a short run.
/// </summary>
internal sealed class Json(TextWriter output, Func<string, string> word)
{
    /// <summary>The depth of a value that is written on one line.</summary>
    private const int Inline = -1;

    public void WriteRaw(string text) => output.Write(text);

    public void WriteDocument(Fields document)
    {
        Write(document, 0);
        output.WriteLine();
    }

    public void WriteInline(object? value) => Write(value, Inline);

    /// <summary>The shortest text that reads back as the same double.</summary>
    public static void WriteNumber(TextWriter output, double number)
    {
        Span<char> digits = stackalloc char[32];
        // Adding zero turns -0 into 0.
        (number + 0.0).TryFormat(digits, out var length, default, CultureInfo.InvariantCulture);
        output.Write(digits[..length]);
    }

    private void Write(object? value, int depth)
    {
        switch (value)
        {
            case null:
                output.Write("null");
                break;
            case string text:
                WriteText(text);
                break;
            case double number:
                WriteValue(number);
                break;
            case bool flag:
                output.Write(flag ? "true" : "false");
                break;
            case int whole:
                output.Write(whole.ToString(CultureInfo.InvariantCulture));
                break;
            case Message message:
                WriteText(word(message.Text));
                break;
            case Estimate { IsUnknown: true }:
                output.Write("null");
                break;
            case Estimate estimate:
                WriteEstimate(estimate);
                break;
            case Warning warning:
                Write(new Fields { ["code"] = warning.Code, ["message"] = new Message(warning.Message) }, Inline);
                break;
            case OrderedDictionary<string, object?> fields:
                WriteItems("{}", fields.Values, fields.Keys, depth);
                break;
            default:
                WriteItems("[]", (IEnumerable)value, null, depth);
                break;
        }
    }

    private void WriteItems(string brackets, IEnumerable items, IReadOnlyList<string>? names, int depth)
    {
        var count = 0;
        output.Write(brackets[0]);
        foreach (var item in items)
        {
            if (count == 0 && depth > 0 && item is double or string or Message or null && (names is null || depth > 1))
                depth = Inline;
            if (count > 0)
                output.Write(depth == Inline ? ", " : ",");
            if (depth != Inline)
                Indent(depth + 1);
            if (names is not null)
            {
                WriteText(names[count]);
                output.Write(": ");
            }
            Write(item, depth == Inline ? Inline : depth + 1);
            count++;
        }
        if (count > 0 && depth != Inline)
            Indent(depth);
        output.Write(brackets[1]);
    }

    private void Indent(int depth) => output.Write("\n".PadRight(1 + (2 * depth)));

    private void WriteEstimate(Estimate estimate)
    {
        output.Write("{\"value\": ");
        WriteValue(estimate.Value);
        output.Write(", \"error\": ");
        WriteValue(estimate.Error);
        output.Write(", \"method\": ");
        WriteText(estimate.Method);
        output.Write(estimate.Converged ? ", \"converged\": true}" : ", \"converged\": false}");
    }

    private void WriteValue(double number)
    {
        if (double.IsFinite(number))
            WriteNumber(output, number);
        else
            output.Write(number > 0 ? "\"Infinity\"" : number < 0 ? "\"-Infinity\"" : "null");
    }

    private void WriteText(string text)
    {
        output.Write('"');
        output.Write(Wording.Escape(text.Replace("\\", "\\\\").Replace("\"", "\\\"")));
        output.Write('"');
    }
}
