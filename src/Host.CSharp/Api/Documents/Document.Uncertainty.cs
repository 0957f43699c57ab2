using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>What <c>popfun uncertainty</c> writes.</summary>
    public static Document Of(UncertaintyResult result) => Of(result, each: false, mark: null);

    /// <summary>What <c>popfun uncertainty --each</c> writes: the JSON gains <c>rows</c>, and the CSV has a line for each draw.</summary>
    public static Document OfDraws(UncertaintyResult result) => Of(result, each: true, mark: null);

    private static Document Of(UncertaintyResult result, bool each, Fields? mark)
    {
        void Write(Csv csv)
        {
            // A drawn parameter that is also asked for as a key has one column, so that the file serves as a table of draws.
            bool IsRepeat(int key) => result.Parameters.ToList().IndexOf(result.Keys[key].Name) is >= 0 and var drawn
                && result.Rows.All(row => row.Problem is not null || row.Values[key] == row.Parameters[drawn]);
            var keys = Enumerable.Range(0, result.Keys.Count).Where(key => !IsRepeat(key)).ToArray();
            csv.Row(["draw", .. result.Parameters, .. keys.Select(key => result.Keys[key].Name), "error"]);
            foreach (var row in result.Rows)
                csv.Row([row.Number, .. row.Parameters, .. keys.Select(key => row.Values.ElementAtOrDefault(key)), new Message(row.Problem?.ToString() ?? "")]);
        }
        return new(() => Marked(ToFields(result, each), mark), each ? Write : csv => WriteCsv(csv, result), result.Warnings);
    }

    private static Fields ToFields(UncertaintyResult result, bool each)
    {
        Fields Line(DrawRow row) => new()
        {
            ["draw"] = row.Number,
            ["key"] = Fields.Of(result.Parameters.Zip(row.Parameters), pair => pair.First, pair => pair.Second),
            [row.Problem is null ? "result" : "error"] = row.Problem is { } problem
                ? new Message(problem.ToString())
                : Fields.Of(result.Keys.Zip(row.Values), pair => pair.First.Name, pair => pair.Second),
        };
        var fields = ToFields(result);
        if (result.EffectiveDraws is { } effective)
            fields["effectiveDraws"] = effective;
        if (result.Forecast.Count > 0)
            fields["forecast"] = result.Forecast.Select(ToFields);
        if (each)
            fields["rows"] = result.Rows.Select(Line);
        return fields;
    }

    private static Fields ToFields(UncertaintyResult result) => new()
    {
        ["draws"] = result.Draws,
        ["failed"] = result.Failed,
        ["chanceOfDecline"] = result.ChanceOfDecline,
        ["quantities"] = Fields.Of(result.Keys, key => key.Name, key => result[key.Name] is not { } range ? null : new Fields
        {
            ["estimate"] = range.Estimate?.Value,
            ["mean"] = range.Mean,
            ["sd"] = range.Sd,
            ["median"] = range.Median,
            ["low"] = range.Low,
            ["high"] = range.High,
            ["influence"] = Fields.Of(range.Influence, each => each.Key, each => each.Value),
        }),
        ["warnings"] = result.Warnings,
    };

    private static Fields ToFields(ForecastBand band) => new()
    {
        ["time"] = band.Time,
        ["column"] = band.Column,
        ["mean"] = band.Mean,
        ["median"] = band.Median,
        ["low"] = band.Low,
        ["high"] = band.High,
    };

    /// <summary>A forecast follows the keys, with each column's name as its key, and its time in a last column.</summary>
    private static void WriteCsv(Csv csv, UncertaintyResult result)
    {
        object?[] Posterior(object? cell) => result.EffectiveDraws is null ? [] : [cell];
        object?[] Time(object? cell) => result.Forecast.Count == 0 ? [] : [cell];
        csv.Row(["key", "estimate", "mean", "sd", "median", "low", "high", "draws", "failed", "chanceOfDecline", .. result.Parameters.Select(name => $"influence.{name}"), .. Posterior("effectiveDraws"), .. Time("time")]);
        foreach (var key in result.Keys)
        {
            var range = result[key.Name];
            csv.Row([
                key.Name, range?.Estimate?.Value, range?.Mean, range?.Sd, range?.Median, range?.Low, range?.High, result.Draws, result.Failed, result.ChanceOfDecline,
                .. result.Parameters.Select(name => range?.Influence[name]), .. Posterior(result.EffectiveDraws), .. Time(null),
            ]);
        }
        foreach (var band in result.Forecast)
        {
            csv.Row([
                band.Column, null, band.Mean, null, band.Median, band.Low, band.High, result.Draws, result.Failed, null,
                .. result.Parameters.Select(_ => (object?)null), .. Posterior(result.EffectiveDraws), band.Time,
            ]);
        }
    }
}
