using System.CommandLine;
using System.Globalization;
using System.Text;
using System.Text.Json;

namespace PopFun.Cli;

/// <summary>
/// One call from another language: <c>{command, inputs, options, files, folder, format, figure, language}</c>. The value of an option is a
/// number, a text, a flag, a list or a map. What it means follows from the option's declaration, so no client knows the options one by one.
/// </summary>
internal sealed class Request : IDisposable
{
    private readonly JsonDocument document;

    public Request(string line)
    {
        document = Reading(() => JsonDocument.Parse(line));
        Files = Reading(() => Members("files").ToDictionary(file => file.Name, file => Bytes(file.Value)));
    }

    /// <summary>Files that the caller holds in memory, by the names that the inputs, the options and the model give them.</summary>
    public IReadOnlyDictionary<string, byte[]> Files { get; }

    public string Command => Text("command") ?? "";

    public string Format => Text("format") ?? "json";

    public bool WantsFigure => Field("figure") is { ValueKind: JsonValueKind.True };

    public Language Language => Text("language") switch
    {
        "r" => Language.R,
        "python" => Language.Python,
        "browser" => Language.Browser,
        _ => Language.Shell,
    };

    /// <summary>Those that a caller is shown. A negation is its switch set to false.</summary>
    public static IEnumerable<Option> NamedOptionsOf(Command command) =>
        OptionsOf(command).Where(option => !command.Options.Any(other => Flags.Negated(other.Name) == option.Name));

    /// <summary>Relative paths start from the caller's working folder, which may change between calls.</summary>
    public void EnterFolder()
    {
        try
        {
            if (Text("folder") is { } folder)
                Directory.SetCurrentDirectory(folder);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new PopFunException("the working folder", $"It cannot be entered: {failure.Message}", "Change to another folder.");
        }
    }

    /// <summary>The request as the command's parser takes it.</summary>
    public string[] Words(Subcommand command) => Reading<string[]>(() =>
    [
        .. Field("inputs") is { } inputs ? Items(inputs).Select(Word) : [],
        .. Members("options").Where(option => option.Value.ValueKind != JsonValueKind.Null).SelectMany(option => Words(command, option.Name, option.Value)),
        $"--format={Format}",
    ]);

    public void Dispose() => document.Dispose();

    /// <summary>The output comes back in the reply, and only the page of a report can go to a file.</summary>
    private static IEnumerable<Option> OptionsOf(Command command) =>
        command.Options.Where(option => option.Name != "--format" && (option.Name != "--output" || command is ReportCommand));

    /// <summary>A file is a text, or <c>{base64: TEXT}</c>.</summary>
    private static byte[] Bytes(JsonElement file) => file.ValueKind == JsonValueKind.Object && file.TryGetProperty("base64", out var encoded)
        ? encoded.GetBytesFromBase64()
        : Encoding.UTF8.GetBytes(file.GetString() ?? "");

    private static T Reading<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception failure) when (failure is JsonException or InvalidOperationException or ArgumentException or FormatException)
        {
            throw new PopFunException("the request", $"It cannot be read: {failure.Message}", "Send one JSON object on each line.");
        }
    }

    private JsonElement? Field(string name) => document.RootElement.TryGetProperty(name, out var found) && found.ValueKind != JsonValueKind.Null ? found : null;

    private string? Text(string name) => Field(name) is { ValueKind: JsonValueKind.String } text ? text.GetString() : null;

    /// <summary>R writes an empty map as an empty list.</summary>
    private IEnumerable<JsonProperty> Members(string name) => Field(name) is { ValueKind: JsonValueKind.Object } map ? map.EnumerateObject() : [];

    private IEnumerable<string> Words(Subcommand command, string name, JsonElement value)
    {
        var flag = $"--{name.TrimEnd('_').Replace('_', '-').Replace('.', '-')}";
        var option = OptionsOf(command).FirstOrDefault(each => each.Name == flag)
            ?? throw NoOption(command, name);
        return (option is Option<bool>, value.ValueKind) switch
        {
            (true, JsonValueKind.True) => [flag],
            (true, JsonValueKind.False) => command.Options.Select(each => each.Name).Where(other => other == Flags.Negated(flag)),
            (true, _) => throw new PopFunException(flag, $"'{Word(value)}' is neither true nor false.", "Give one of those."),
            // These two add to a result, so false can only mean to do without.
            (false, JsonValueKind.False) when flag is "--plot" or "--bootstrap" => [],
            (false, JsonValueKind.True or JsonValueKind.False) => throw new PopFunException(flag, "It takes a value, not true or false.", option.Description ?? ""),
            _ => Values(option, value).Select(text => text == "" ? throw new PopFunException(flag, "It is empty.", "Give it a value, or leave it out.") : $"{flag}={text}"),
        };
    }

    private static PopFunException NoOption(Command command, string name)
    {
        var known = NamedOptionsOf(command).Select(option => Flags.Argument(option.Name));
        return new([new(name, $"{command.Name} has no such option.", $"Its options are {string.Join(", ", known)}.") { Setting = name }]);
    }

    private IEnumerable<string> Values(Option option, JsonElement value) => option switch
    {
        _ when Language == Language.Browser => Items(value).Select(Word),
        { HelpName: "FILE" or "FILE.svg" } => Paths(value).DefaultIfEmpty(""),
        Option<string[]> when value.ValueKind == JsonValueKind.Object => value.EnumerateObject().Select(pair => pair.Name == "" ? Word(pair.Value) : $"{pair.Name}={Word(pair.Value)}"),
        Option<string[]> => Items(value).Select(Word),
        { Name: "--initial" or "--weights" } when value.ValueKind == JsonValueKind.Object => [NamedNumbers(option.Name, value)],
        // Where one stage is chosen, a bare number would be a name if there is one.
        { HelpName: "STAGE" } when Items(value).ToArray() is [{ ValueKind: JsonValueKind.Number } position] => [$"#{Word(position)}"],
        { HelpName: "STAGE" or "STAGES", Name: not "--stages" } => [Joined(Items(value).Select(item => item.ValueKind == JsonValueKind.String ? Label(Word(item)) : Word(item)))],
        _ => [Joined(Items(value).Select(Word))],
    };

    /// <summary>A text is a path, and <c>{file: NAME}</c> is one of <see cref="Files"/>.</summary>
    private IEnumerable<string> Paths(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.Object when value.TryGetProperty("file", out var held) => [Word(held)],
        JsonValueKind.Object or JsonValueKind.Array => Items(value).SelectMany(Paths),
        _ => [Files.ContainsKey(Word(value)) ? Path.GetFullPath(Word(value)) : Word(value)],
    };

    private static string NamedNumbers(string flag, JsonElement map) => string.Join(',', map.EnumerateObject().Select(pair => pair.Name == ""
        ? throw new PopFunException(flag, "Some numbers have no name.", "Name all of the numbers, or none.")
        : $"{(flag == "--initial" ? Label(pair.Name) : pair.Name)}={Word(pair.Value)}"));

    /// <summary>Text is a label, and only a number is a position. A word in double quotes is taken for a label.</summary>
    private static string Label(string text) => text.Any(letter => char.IsLetter(letter) || letter is ',' or '"') ? text : $"\"{text}\"";

    /// <summary>Quotes keep a comma in its item. One text alone may be a whole list, as in the shell.</summary>
    private static string Joined(IEnumerable<string> items) => items.ToArray() switch
    {
        [var only] => only,
        var all => string.Join(',', all.Select(item => item.Contains(',') ? $"\"{item}\"" : item)),
    };

    private static IEnumerable<JsonElement> Items(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.Array => value.EnumerateArray().SelectMany(item => item.ValueKind == JsonValueKind.Array ? Items(item) : [item]),
        JsonValueKind.Object => value.EnumerateObject().Select(pair => pair.Value),
        _ => [value],
    };

    /// <summary>What is missing is NA, as in a table. A whole number keeps all its digits, which a seed needs.</summary>
    private static string Word(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.String => value.GetString()!,
        JsonValueKind.Null => "NA",
        JsonValueKind.Array or JsonValueKind.Object => string.Join(',', Items(value).Select(Word)),
        JsonValueKind.Number when !value.TryGetUInt64(out _) => value.GetDouble().ToString(CultureInfo.InvariantCulture),
        _ => value.GetRawText(),
    };
}
