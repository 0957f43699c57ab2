using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>The 95% profile range of a parameter or a quantity.</summary>
/// <param name="Low">Null where the data set no limit, or where the range is not known.</param>
/// <param name="High">Likewise.</param>
/// <param name="IsKnown">False where the run was stopped before both ends were found.</param>
public sealed record ProfileRange(double? Low, double? High, bool IsKnown);

/// <summary>A parameter at the maximum of the likelihood.</summary>
/// <param name="Name">As in the model, or as <c>beta.child</c> for one element.</param>
/// <param name="Estimate">The value at which the likelihood is highest.</param>
/// <param name="Range">The values that the data leave open.</param>
public sealed record FittedParameter(string Name, double Estimate, ProfileRange Range);

/// <summary>A key, or a parameter that is defined from the estimated ones, at the estimate.</summary>
/// <param name="Name">As in JSON results.</param>
/// <param name="Label">As a sentence would name it.</param>
/// <param name="Estimate">Its error is that of the computation. Null where the fitted model has no such quantity.</param>
/// <param name="Range">The values that the data leave open.</param>
public sealed record FittedQuantity(string Name, string Label, Estimate? Estimate, ProfileRange Range);

/// <summary>One cell of the observations, beside what the fitted model says of it. With chance in the model, that is the prediction from the lines before.</summary>
/// <param name="Time">In the model's unit, on the clock of the observations' <c>origin</c>.</param>
/// <param name="Date">As it was written, where the times are dates.</param>
/// <param name="Column">The heading of its column.</param>
/// <param name="Observed">Null for an empty cell.</param>
/// <param name="Mean">The mean of what could be observed.</param>
/// <param name="Low">With <paramref name="High"/>, the range that holds 95% of what could be observed, at the estimate.</param>
/// <param name="High">See <paramref name="Low"/>.</param>
/// <param name="Residual">About standard normal where the model is right.</param>
public sealed record FittedValue(double Time, string? Date, string Column, double? Observed, double Mean, double Low, double High, double? Residual);

/// <summary>A model fitted to its observations by maximum likelihood.</summary>
[JsonConverter(typeof(ResultConverter<CalibrationResult>))]
public sealed class CalibrationResult
{
    private readonly Core.CalibrationResult inner;

    internal CalibrationResult(Core.CalibrationResult inner, string name) => (this.inner, Model) = (inner, new(inner.Family, name));

    /// <summary>The model with its parameters at their estimates, for any other question.</summary>
    public Model Model { get; }

    /// <summary>At the estimate, with all its constants.</summary>
    public Estimate LogLikelihood => inner.LogLikelihood.ToApi();

    /// <summary>Akaike's criterion: twice the number of estimated parameters, less twice the log likelihood.</summary>
    public double Aic => inner.Aic;

    /// <summary>How many values were observed.</summary>
    public int Observations => inner.Observations;

    /// <summary>In the order in which they were named.</summary>
    public IReadOnlyList<FittedParameter> Parameters => field ??= inner.Parameters.Map(each => new FittedParameter(each.Name, each.Estimate, RangeOf(each.Range)));

    /// <summary>Those of the question.</summary>
    public IReadOnlyList<FittedQuantity> Quantities =>
        field ??= inner.Quantities.Map(each => new FittedQuantity(each.Name, each.Label, each.Estimate?.Value.ToApi(), RangeOf(each.Range)));

    /// <summary>By column, and then by time.</summary>
    public IReadOnlyList<FittedValue> Fitted => field ??= inner.Fitted.Map(each =>
        new FittedValue(each.Time, each.Date?.Value, each.Column, each.Observed?.Value, each.Mean, each.Low, each.High, each.Residual?.Value));

    /// <summary>False when the search was stopped or did not end at a maximum, or a tolerance was not reached.</summary>
    public bool Converged => inner.Converged;

    /// <summary>Those that make the ranges doubtful come first: <c>poor-fit</c>, <c>not-identified</c> and <c>several-optima</c>.</summary>
    public IReadOnlyList<Warning> Warnings => field ??= inner.Warnings.ToApi();

    /// <summary>An estimated parameter, by its name.</summary>
    /// <exception cref="PopFunException">It was not estimated.</exception>
    public FittedParameter this[string name] => Parameters.FirstOrDefault(each => each.Name == name)
        ?? throw new PopFunException("name", $"'{name}' was not estimated.", $"Choose from {string.Join(", ", Parameters.Select(each => each.Name))}.");

    /// <summary>The estimates and their ranges, on a line each.</summary>
    public override string ToString() => inner.ToString();

    private static ProfileRange RangeOf(Core.ProfileRange range) => new(range.Low?.Value, range.High?.Value, range.IsKnown);
}
