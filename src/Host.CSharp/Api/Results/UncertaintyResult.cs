using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>Which doubts to pass through a model, besides its own <c>uncertain</c> laws and its census.</summary>
public sealed record UncertaintyRequest
{
    /// <summary>1,000 by default, or one for each row of the table.</summary>
    public int? Draws { get; init; }

    /// <summary>Draws of some parameters, such as a posterior. Each row is used once.</summary>
    public ParameterTable? Table { get; init; }

    /// <summary>
    /// Whether to count the doubt that independent environments are only a sample of years. By default it counts where they
    /// come from a census, are named by years, or are matrices of numbers with no weights.
    /// </summary>
    public bool? Years { get; init; }

    /// <summary>Which part of the draws to take. A draw does not depend on it.</summary>
    public Shard Shard { get; init; } = new(1, 1);

    internal Core.UncertaintyOptions ToCore()
    {
        var options = Core.UncertaintyOptionsModule.withShard(new(Shard.Index, Shard.Count), Core.UncertaintyOptionsModule.standard);
        options = Draws is { } draws ? Core.UncertaintyOptionsModule.withDraws(draws, options) : options;
        options = Table is { } table ? Core.UncertaintyOptionsModule.withTable(table.Inner, options) : options;
        return Years switch
        {
            true => Core.UncertaintyOptionsModule.withYears(options),
            false => Core.UncertaintyOptionsModule.withoutYears(options),
            null => options,
        };
    }
}

/// <summary>The values that one key takes over the draws.</summary>
public sealed record KeyRange
{
    internal KeyRange(Core.KeyRange range)
    {
        (Estimate, Draws, Mean, Sd) = (range.Estimate?.Value.ToApi(), range.Draws, range.Mean?.Value, range.Sd?.Value);
        (Median, Low, High) = (range.Median, range.Low, range.High);
        Influence = new ValueDictionary<double?>(range.Influence.Map(each => KeyValuePair.Create(each.Item1, each.Item2?.Value)));
    }

    /// <summary>The key's value for the model as written, where it has one.</summary>
    public Estimate? Estimate { get; }

    /// <summary>In how many draws the key exists.</summary>
    public int Draws { get; }

    /// <summary>Null where the draws reach both infinities.</summary>
    public double? Mean { get; }

    /// <summary>The standard deviation; null for one draw, or where any is infinite.</summary>
    public double? Sd { get; }

    /// <summary>Half the draws are under it.</summary>
    public double Median { get; }

    /// <summary>The low end of the 95% range.</summary>
    public double Low { get; }

    /// <summary>The high end of the 95% range.</summary>
    public double High { get; }

    /// <summary>The key's partial rank correlation with each parameter that is drawn; null where that cannot be told.</summary>
    public IReadOnlyDictionary<string, double?> Influence { get; }
}

/// <summary>One draw, with what it gave.</summary>
public sealed record DrawRow
{
    internal DrawRow(Core.DrawRow row)
    {
        (Number, Parameters) = (row.Number, row.Parameters.Map(each => each.Item2));
        if (row.Outcome.IsOk)
            Values = row.Outcome.ResultValue.Map(value => value?.Value);
        else
            Problem = row.Outcome.ErrorValue.ToApi();
    }

    /// <summary>From 1, over all shards.</summary>
    public int Number { get; }

    /// <summary>The values of <see cref="UncertaintyResult.Parameters"/>.</summary>
    public IReadOnlyList<double> Parameters { get; }

    /// <summary>The values of <see cref="UncertaintyResult.Keys"/>, where they exist; empty if the draw failed.</summary>
    public IReadOnlyList<double?> Values { get; } = [];

    /// <summary>Why the draw failed, if it did.</summary>
    public Problem? Problem { get; }
}

/// <summary>What the data leave open about some keys.</summary>
[JsonConverter(typeof(ResultConverter<UncertaintyResult>))]
public sealed class UncertaintyResult
{
    private readonly Core.UncertaintyResult inner;

    internal UncertaintyResult(Core.UncertaintyResult inner) => this.inner = inner;

    internal Core.UncertaintyResult Inner => inner;

    /// <summary>How many draws were finished, those that failed included.</summary>
    public int Draws => inner.Draws;

    /// <summary>How many gave a model that is invalid, or that a key refuses. They are in no range.</summary>
    public int Failed => inner.Failed;

    /// <summary>
    /// The share of the draws that decline in the long run: with sizes, those in which the path from the start dies out,
    /// and otherwise those with a negative r. Null where the model has no r, or the fate is undecided.
    /// </summary>
    public double? ChanceOfDecline => inner.ChanceOfDecline?.Value;

    /// <summary>How many observations the draws are given, where they are from a posterior.</summary>
    public int? Observations => inner.Observations?.Value;

    /// <summary>How many independent draws from the posterior these are worth; null where there is no posterior.</summary>
    public double? EffectiveDraws => inner.EffectiveDraws?.Value;

    /// <summary>The observed columns after their last line and up to <see cref="Question.Until"/>, by time and then by column.</summary>
    public IReadOnlyList<ForecastBand> Forecast => field ??= inner.Forecast.Map(band => new ForecastBand(band.Time, band.Column, band.Mean, band.Median, band.Low, band.High));

    /// <summary>The keys that were asked for, in order.</summary>
    public IReadOnlyList<Key> Keys => field ??= inner.Quantities.Map(each => each.Item1.ToApi());

    /// <summary>The parameters that were drawn, from laws or a table.</summary>
    public IReadOnlyList<string> Parameters => field ??= inner.Parameters.Copy();

    /// <summary>How many fates the model's census holds, if it has one.</summary>
    public double? Individuals => inner.Individuals?.Value;

    /// <summary>How many years were taken as a sample, if they were.</summary>
    public int? Years => inner.Years?.Value;

    /// <summary>Whether the model has years that are taken for all that can happen.</summary>
    public bool YearsLeftOut => inner.YearsLeftOut;

    /// <summary>Every draw, in order.</summary>
    public IEnumerable<DrawRow> Rows => inner.Rows.Select(row => new DrawRow(row));

    /// <summary>What the reader should know.</summary>
    public IReadOnlyList<Warning> Warnings => field ??= inner.Warnings.ToApi();

    /// <summary>False when the work was stopped before the last draw, a posterior is worth under a quarter of its draws, or a tolerance was not reached.</summary>
    public bool Converged => inner.Converged;

    /// <summary>The range of a key; null where no draw has it.</summary>
    public KeyRange? this[string key] => inner[key] is { } range ? new(range.Value) : null;

    /// <summary>Whether the two have the same ranges and warnings.</summary>
    public override bool Equals(object? obj) => obj is UncertaintyResult other && Document.Of(this).ToJson() == Document.Of(other).ToJson();

    /// <inheritdoc/>
    public override int GetHashCode() => Warnings.GetHashCode();
}

/// <summary>What one observed column may show at a time after its last line, with the noise of observing it.</summary>
/// <param name="Time">On the clock of the observations: their <c>origin</c> plus the time after the start.</param>
/// <param name="Column">As the model's <c>observations</c> name it.</param>
/// <param name="Mean">Over the draws.</param>
/// <param name="Median">Half the draws are under it.</param>
/// <param name="Low">The low end of the 95% range.</param>
/// <param name="High">The high end of the 95% range.</param>
public sealed record ForecastBand(double Time, string Column, double Mean, double Median, double Low, double High);

/// <summary>The chance of having fallen under a size by one time, over the models that the data leave possible.</summary>
/// <param name="Time">After the start.</param>
/// <param name="Mean">The mean over the draws: the risk with the doubt counted in.</param>
/// <param name="Low">The low end of the 95% range.</param>
/// <param name="High">The high end of the 95% range.</param>
public sealed record RiskPoint(double Time, double Mean, double Low, double High);
