using System.Globalization;

namespace PopFun;

/// <summary>Results in plain English, with only the digits that their errors support, whatever the culture.</summary>
public static partial class Wording
{
    /// <summary>At most <paramref name="digits"/> significant digits, and none that <paramref name="error"/> leaves in doubt.</summary>
    public static string Number(double value, int digits, double error = 0)
    {
        var rounded = new Estimate(value + 0.0, error, "", false, true).Rounded(digits);
        // 1200 reads better than 1.2e+03.
        return rounded.Contains("e+0", StringComparison.Ordinal) && Math.Abs(value) < 1e7
            ? double.Parse(rounded, CultureInfo.InvariantCulture).ToString(CultureInfo.InvariantCulture)
            : rounded;
    }

    /// <summary>A share as a percentage, which is 100% only when the share is 1.</summary>
    public static string Percent(double share, double error = 0)
    {
        var percent = Number(100 * share, 3, 100 * error);
        return percent == "100" && 1 - share > error + 1e-12 ? "over 99.9%" : $"{percent}%";
    }

    /// <summary>Such as <c>0.1575 ± 0.0002</c>.</summary>
    public static string WithError(Estimate estimate) => $"{estimate.Rounded(10)} ± {Number(estimate.Error, 2)}";

    /// <summary>The elasticity, to the digits that the sensitivity's error supports.</summary>
    public static string Elasticity(Derivative derivative) => Number(derivative.Elasticity, 3, ElasticityError(derivative));

    /// <summary>The mean size, even where it is past the range of a double.</summary>
    public static string Mean(Snapshot snapshot) => snapshot.Mean is 0 or double.PositiveInfinity && double.IsFinite(snapshot.LogMean)
        ? $"10^{Number(snapshot.LogMean / Math.Log(10), 5)}"
        : Number(snapshot.Mean, 4, snapshot.Error < snapshot.Mean / 10 ? snapshot.Error : snapshot.Mean / 10);

    /// <summary>What one step or unit of time is called.</summary>
    public static string Unit(Model model) => model.Unit switch
    {
        null or "" => model.Time == TimeKind.Discrete ? "step" : "unit of time",
        var unit when unit.Any(char.IsAsciiDigit) => $"step of {unit}",
        var unit => unit.Length > 2 && unit.EndsWith('s') ? unit[..^1] : unit,
    };

    /// <summary>The verdict as JSON has it.</summary>
    public static string Name(Verdict verdict) => verdict switch
    {
        Verdict.Grows => "grows",
        Verdict.Declines => "declines",
        Verdict.Critical => "critical",
        Verdict.DependsOnStart => "depends-on-start",
        _ => "undecided",
    };

    /// <summary>The regime as JSON has it.</summary>
    public static string Name(Regime regime) => regime switch
    {
        Regime.Supercritical => "supercritical",
        Regime.Critical => "critical",
        Regime.WeaklySubcritical => "weakly-subcritical",
        Regime.IntermediatelySubcritical => "intermediately-subcritical",
        Regime.StronglySubcritical => "strongly-subcritical",
        Regime.Regulated => "regulated",
        _ => "undecided",
    };

    /// <summary>The quantity as a sentence would name it.</summary>
    public static string Name(Quantity quantity) => quantity == Quantity.Other ? "the quantity" : Key.Named(quantity.ToString()).Label;

    /// <summary>With a capital, to begin a sentence.</summary>
    public static string Sentence(string text) => char.ToUpperInvariant(text[0]) + text[1..];

    internal static string Units(Model model)
    {
        var unit = Unit(model);
        var of = unit.IndexOf(" of ", StringComparison.Ordinal);
        return unit.Insert(of < 0 ? unit.Length : of, "s");
    }

    internal static double ElasticityError(Derivative derivative) =>
        derivative.Sensitivity == 0 ? 0 : Math.Abs(derivative.Elasticity * derivative.Error / derivative.Sensitivity);

    private static string Short(Estimate estimate) => Number(estimate.Value, 4, estimate.Error);

    internal static string Duration(double length, double error, int digits, Model model)
    {
        var number = Number(length, digits, Math.Min(error, length / 10));
        return $"{number} {(number == "1" ? Unit(model) : Units(model))}";
    }

    /// <summary>How long a rate takes to double or halve something.</summary>
    private static string DoublingTime(Estimate rate, Model model)
    {
        var time = Math.Log(2) / Math.Abs(rate.Value);
        return Duration(time, time * rate.Error / Math.Abs(rate.Value), 2, model);
    }
}
