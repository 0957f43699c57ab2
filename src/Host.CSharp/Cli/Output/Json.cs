using System.Collections;
using System.Globalization;

namespace PopFun.Cli;

/// <summary>A JSON object, with its members in order.</summary>
internal sealed class Fields
{
    public List<string> Names { get; } = [];

    public List<object?> Values { get; } = [];

    public object? this[string name]
    {
        set
        {
            Names.Add(name);
            Values.Add(value);
        }
    }

    public static Fields Of<T>(IEnumerable<T> items, Func<T, string> name, Func<T, object?> value)
    {
        var fields = new Fields();
        foreach (var item in items)
            fields[name(item)] = value(item);
        return fields;
    }
}

/// <summary>
/// Writes results as JSON, with a quantity or a row of numbers on one line. System.Text.Json has no such layout,
/// and loading it is a large part of a short run.
/// </summary>
internal static class Json
{
    /// <summary>The depth of a value that is written on one line.</summary>
    private const int Inline = -1;

    public static void WriteDocument(TextWriter output, Fields document)
    {
        Write(output, document, 0);
        output.WriteLine();
    }

    public static void WriteInline(TextWriter output, object? value) => Write(output, value, Inline);

    /// <summary>The shortest text that reads back as the same double.</summary>
    public static void WriteNumber(TextWriter output, double number)
    {
        Span<char> digits = stackalloc char[32];
        // Adding zero turns -0 into 0.
        (number + 0.0).TryFormat(digits, out var length, default, CultureInfo.InvariantCulture);
        output.Write(digits[..length]);
    }

    private static void Write(TextWriter output, object? value, int depth)
    {
        switch (value)
        {
            case null:
                output.Write("null");
                break;
            case string text:
                WriteText(output, text);
                break;
            case double number:
                WriteValue(output, number);
                break;
            case bool flag:
                output.Write(flag ? "true" : "false");
                break;
            case int whole:
                output.Write(whole);
                break;
            case Estimate estimate:
                WriteEstimate(output, estimate);
                break;
            case Warning warning:
                Write(output, new Fields { ["code"] = warning.Code, ["message"] = warning.Message }, Inline);
                break;
            case Fields fields:
                WriteItems(output, "{}", fields.Values, fields.Names, depth);
                break;
            default:
                WriteItems(output, "[]", (IEnumerable)value, null, depth);
                break;
        }
    }

    private static void WriteItems(TextWriter output, string brackets, IEnumerable items, List<string>? names, int depth)
    {
        var count = 0;
        output.Write(brackets[0]);
        foreach (var item in items)
        {
            if (count == 0 && depth > 0 && item is double or string or null && (names is null || depth > 1))
                depth = Inline;
            if (count > 0)
                output.Write(depth == Inline ? ", " : ",");
            if (depth != Inline)
                Indent(output, depth + 1);
            if (names is not null)
            {
                WriteText(output, names[count]);
                output.Write(": ");
            }
            Write(output, item, depth == Inline ? Inline : depth + 1);
            count++;
        }
        if (count > 0 && depth != Inline)
            Indent(output, depth);
        output.Write(brackets[1]);
    }

    private static void Indent(TextWriter output, int depth) => output.Write("\n".PadRight(1 + (2 * depth)));

    private static void WriteEstimate(TextWriter output, Estimate estimate)
    {
        output.Write("{\"value\": ");
        WriteValue(output, estimate.Value);
        output.Write(", \"error\": ");
        WriteValue(output, estimate.Error);
        output.Write(", \"method\": ");
        WriteText(output, estimate.Method);
        output.Write(estimate.Converged ? ", \"converged\": true}" : ", \"converged\": false}");
    }

    private static void WriteValue(TextWriter output, double number)
    {
        if (double.IsFinite(number))
            WriteNumber(output, number);
        else
            output.Write(number > 0 ? "\"Infinity\"" : number < 0 ? "\"-Infinity\"" : "null");
    }

    private static void WriteText(TextWriter output, string text)
    {
        output.Write('"');
        output.Write(Terminal.Escape(text.Replace("\\", "\\\\").Replace("\"", "\\\"")));
        output.Write('"');
    }
}
