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

    /// <summary>Results are only written: their JSON does not hold all that they do.</summary>
    public override T Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        throw new NotSupportedException($"A {typeToConvert.Name} is only written as JSON. Read that with JsonDocument, or into a record of your own.");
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
