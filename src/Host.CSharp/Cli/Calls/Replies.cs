using System.Buffers;
using System.CommandLine;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace PopFun.Cli;

/// <summary>What a <see cref="Worker"/> writes: a JSON object on each line. Any number of them give progress, and then one the outcome.</summary>
internal sealed class Replies(Stream output)
{
    private static readonly JsonWriterOptions Plain = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    /// <summary>The options of each command as a request names them, from which the packages' arguments are written.</summary>
    public static string OptionsOf(Command root) => Encoding.UTF8.GetString(Written(json =>
    {
        foreach (var command in root.Subcommands)
        {
            json.WriteStartObject(command.Name);
            foreach (var option in Request.NamedOptionsOf(command))
                json.WriteString(Flags.Argument(option.Name), option.Description);
            json.WriteEndObject();
        }
    }).WrittenSpan);

    /// <summary>Each command with all that a form for it needs.</summary>
    public static string CommandsOf(Command root) => Encoding.UTF8.GetString(Written(json =>
    {
        json.WriteStartArray("commands");
        foreach (var command in root.Subcommands.OfType<Subcommand>())
        {
            json.WriteStartObject();
            json.WriteString("name", command.Name);
            json.WriteString("help", command.Description);
            json.WriteString("operand", command.Arguments.FirstOrDefault()?.Name);
            json.WritePropertyName("examples");
            WriteTexts(json, command.Examples);
            json.WriteStartArray("options");
            foreach (var option in Request.NamedOptionsOf(command))
                WriteOption(json, command, option);
            json.WriteEndArray();
            json.WriteEndObject();
        }
        json.WriteEndArray();
    }).WrittenSpan);

    public void WriteProgress(Call call) => Send(json =>
    {
        json.WriteString("progress", Wording.Escape(call.Progress?.Latest ?? "Reading"));
        json.WriteNumber("seconds", Math.Floor(call.Seconds));
    });

    /// <param name="call">The call that has ended.</param>
    /// <param name="status">As the process would have returned it.</param>
    /// <param name="told">The lines that a terminal would have been told.</param>
    public void WriteOutcome(Call call, Exit status, string[] told) => Send(json =>
    {
        json.WriteNumber("status", (int)status);
        if (call.Problems.Count > 0)
        {
            json.WriteStartArray("problems");
            call.Problems.ForEach(problem => WriteProblem(json, problem));
            json.WriteEndArray();
            return;
        }
        json.WriteStartArray("warnings");
        var ofRows = call.RowWarnings.Merged.Select(each => new Warning(each.Code, Wording.Escape(Flags.Word(each.Message))));
        foreach (var warning in told.Select(line => new Warning(status == Exit.Done ? "note" : "incomplete", line)).Concat(ofRows))
        {
            json.WriteStartObject();
            json.WriteString("code", warning.Code);
            json.WriteString("message", warning.Message);
            json.WriteEndObject();
        }
        json.WriteEndArray();
        json.WriteString("figure", call.Figure?.ToString());
        if (call.Blocks is { } blocks)
            WriteBlocks(json, blocks);
        json.WritePropertyName("output");
        WriteOutput(json, call.Output.GetStringBuilder(), call.IsJson);
    });

    private static void WriteOption(Utf8JsonWriter json, Command command, Option option)
    {
        var isNegated = command.Options.Any(other => other.Name == Flags.Negated(option.Name));
        json.WriteStartObject();
        json.WriteString("name", Flags.Argument(option.Name));
        json.WriteString("kind", option switch { Option<bool> => isNegated ? "switch" : "flag", Option<string[]> => "list", _ => "value" });
        json.WriteString("form", option.HelpName ?? "");
        json.WriteString("help", option.Description);
        json.WriteBoolean("required", option.Required);
        json.WriteEndObject();
    }

    private static void WriteBlocks(Utf8JsonWriter json, List<Block> blocks)
    {
        json.WriteStartArray("blocks");
        foreach (var block in blocks)
        {
            json.WriteStartObject();
            json.WriteString("kind", block.Kind);
            json.WriteString("text", block.Text);
            json.WriteStartArray("rows");
            block.Rows.ForEach(row => WriteTexts(json, row));
            json.WriteEndArray();
            json.WriteEndObject();
        }
        json.WriteEndArray();
    }

    private static void WriteTexts(Utf8JsonWriter json, string[] texts)
    {
        json.WriteStartArray();
        Array.ForEach(texts, json.WriteStringValue);
        json.WriteEndArray();
    }

    private static void WriteOutput(Utf8JsonWriter json, StringBuilder text, bool isJson)
    {
        if (isJson && text.Length > 0)
        {
            json.WriteRawValue(text.ToString().Replace('\n', ' '), skipInputValidation: true);
            return;
        }
        // The writer takes no more than 166 MB at once.
        foreach (var chunk in text.GetChunks())
            json.WriteStringValueSegment(chunk.Span, isFinalSegment: false);
        json.WriteStringValueSegment("", isFinalSegment: true);
    }

    private static void WriteProblem(Utf8JsonWriter json, Problem problem)
    {
        var (place, setting) = Flags.Locate(problem);
        var worded = problem with { Place = place, Cause = Flags.Word(problem.Cause), Remedy = Flags.Word(problem.Remedy) };
        json.WriteStartObject();
        json.WriteString("code", worded.Code);
        json.WriteString("setting", setting);
        json.WriteString("place", worded.Place);
        json.WriteString("cause", worded.Cause);
        json.WriteString("remedy", worded.Remedy);
        json.WriteString("message", Wording.Escape(Program.Line(worded)));
        json.WriteEndObject();
    }

    private static ArrayBufferWriter<byte> Written(Action<Utf8JsonWriter> writeMembers)
    {
        var buffer = new ArrayBufferWriter<byte>();
        using var json = new Utf8JsonWriter(buffer, Plain);
        json.WriteStartObject();
        writeMembers(json);
        json.WriteEndObject();
        json.Flush();
        return buffer;
    }

    private void Send(Action<Utf8JsonWriter> writeMembers)
    {
        var line = Written(writeMembers);
        line.Write("\n"u8);
        output.Write(line.WrittenSpan);
        output.Flush();
    }
}
