using System.Globalization;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>Lets <see cref="JsonSerializer"/> write a result as the command does. Each result names it, so it needs no registering.</summary>
/// <typeparam name="T">A result.</typeparam>
public sealed class ResultConverter<T> : JsonConverter<T> where T : class
{
    /// <inheritdoc/>
    public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options)
    {
        using var parsed = JsonDocument.Parse(Document.JsonOf(value));
        parsed.WriteTo(writer);
    }

    /// <summary>Reads an <see cref="Estimate"/> or a <see cref="ThresholdResult"/>. The JSON of other results does not hold all that they do.</summary>
    public override T Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
    {
        var found = JsonElement.ParseValue(ref reader);
        if (typeToConvert == typeof(Estimate))
            return (T)(object)ReadEstimate(found);
        if (typeToConvert != typeof(ThresholdResult))
            throw new NotSupportedException($"A {typeToConvert.Name} is only written as JSON. Read that with JsonDocument, or into a record of your own.");
        Warning[] warnings = [.. Field(found, "warnings").EnumerateArray().Select(each => new Warning(Text(each, "code"), Text(each, "message")))];
        return (T)(object)new ThresholdResult(Text(found, "parameter"), ReadEstimate(Field(found, "threshold")), Field(found, "growsAbove").GetBoolean(), new StoredList<Warning>(warnings));
    }

    private static Estimate ReadEstimate(JsonElement found)
    {
        double Number(string name) => double.Parse(Field(found, name).ToString(), CultureInfo.InvariantCulture);
        var method = Text(found, "method");
        var isSampled = method == Core.Method.Sampling.Name || method == Core.Method.WeightedPaths.Name;
        return new(Number("value"), Number("error"), method, isSampled, Field(found, "converged").GetBoolean());
    }

    private static string Text(JsonElement found, string name) => Field(found, name).ToString();

    private static JsonElement Field(JsonElement found, string name) =>
        found.EnumerateObject().Where(field => field.Name.Equals(name, StringComparison.OrdinalIgnoreCase)).Select(field => (JsonElement?)field.Value).FirstOrDefault()
        ?? throw new JsonException($"The field '{name}' is missing.");
}

/// <summary>Lets <see cref="JsonSerializer"/> write a row as a line of the command's <c>rows</c>.</summary>
public sealed class RowConverter : JsonConverterFactory
{
    /// <inheritdoc/>
    public override bool CanConvert(Type typeToConvert) => typeToConvert == typeof(Row<double>) || typeToConvert == typeof(Row<string>);

    /// <inheritdoc/>
    public override JsonConverter CreateConverter(Type typeToConvert, JsonSerializerOptions options) =>
        typeToConvert == typeof(Row<double>) ? new ResultConverter<Row<double>>() : new ResultConverter<Row<string>>();
}
