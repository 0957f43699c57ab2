using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>A number with the error of its computation. The model's own numbers are taken as exact.</summary>
/// <param name="Value">May be infinite; never NaN.</param>
/// <param name="Error">A bound or an estimate of it; when sampled, the half-width of a 95% interval, bias included.</param>
/// <param name="Method">How it was obtained, such as <c>perron-root</c> or <c>sampling</c>.</param>
/// <param name="IsSampled">Whether the method draws random numbers.</param>
/// <param name="Converged">False when the method failed or the tolerance that was asked for was not reached.</param>
[JsonConverter(typeof(ResultConverter<Estimate>))]
public sealed record Estimate(double Value, double Error, string Method, bool IsSampled, bool Converged) : IFormattable
{
    /// <summary>A field that cannot be null holds this when its work was stopped before any estimate.</summary>
    internal bool IsUnknown => this is { Value: 0, Error: double.PositiveInfinity, Method: "structure", Converged: false };

    /// <summary>False where the method failed and left an error as large as the value, as in 0.5 ± 0.6. That is no answer.</summary>
    public bool HasDigit => Converged || Error < Math.Abs(Value);

    /// <summary>The value to the digits that its error supports, and at most <paramref name="digits"/> significant ones.</summary>
    public string Rounded(int digits) => new Core.Estimate(Value, Error, Core.Method.Structure, Converged).Rounded(digits);

    /// <summary>The value, its error and its method.</summary>
    public override string ToString() =>
        FormattableString.Invariant($"{Rounded(12)} ± {Error:g2} ({Method}{(Converged ? "" : ", not converged")})");

    /// <summary>With a format, as in <c>$"{r0:F2}"</c>, the value alone.</summary>
    public string ToString(string? format, IFormatProvider? formatProvider) => string.IsNullOrEmpty(format) ? ToString() : Value.ToString(format, formatProvider);
}

/// <summary>An estimate, and what it is of.</summary>
/// <param name="Name">In words.</param>
/// <param name="Estimate">Its value and error.</param>
public sealed record NamedEstimate(string Name, Estimate Estimate);

/// <summary>Something that the reader of a result should know, such as why a quantity is null.</summary>
/// <param name="Code">A name that programs may rely on, such as <c>mean-misleads</c>.</param>
/// <param name="Message">A sentence for a person.</param>
public sealed record Warning(string Code, string Message);

/// <summary>The numbers from <paramref name="Low"/> to <paramref name="High"/>.</summary>
/// <param name="Low">The lower end.</param>
/// <param name="High">The upper end.</param>
public sealed record Interval(double Low, double High);

/// <summary>A quantity that has one number for a whole model.</summary>
public enum Quantity
{
    /// <summary>r, the almost sure rate of growth.</summary>
    GrowthRate,
    /// <summary>exp(r).</summary>
    Lambda,
    /// <summary>The factor per whole cycle or period.</summary>
    CycleGrowth,
    /// <summary>The divisor of all births that makes r zero.</summary>
    R0,
    /// <summary>The entropy H of a constant or periodic model.</summary>
    Entropy,
    /// <summary>The growth rate of the expected population.</summary>
    MeanGrowthRate,
    /// <summary>R*, the divisor of all births that stops the expected population from growing.</summary>
    MeanR0,
    /// <summary>The rate at which the chance of being alive decays.</summary>
    ExtinctionRate,
    /// <summary>In a result: a key that has no name here. Ask for it with a <see cref="Question"/>.</summary>
    Other,
}
