using OxyPlot;

namespace PopFun.Reports;

/// <summary>Colours that stay apart for colour-blind readers: those of Okabe and Ito, and scales that also run from light to dark.</summary>
internal static class Palette
{
    public static readonly OxyColor Blue = OxyColor.Parse("#0072B2");
    public static readonly OxyColor Vermilion = OxyColor.Parse("#D55E00");
    public static readonly OxyColor Ink = OxyColor.Parse("#222222");
    public static readonly OxyColor Grey = OxyColor.Parse("#767676");
    public static readonly OxyColor Faint = OxyColor.Parse("#E6E6E6");

    private static readonly OxyColor[] Distinct =
        [Blue, OxyColor.Parse("#E69F00"), OxyColor.Parse("#009E73"), Vermilion, OxyColor.Parse("#56B4E9"), OxyColor.Parse("#CC79A7"), Ink, OxyColor.Parse("#F0E442")];

    /// <summary>How many series can have a colour each.</summary>
    public static int Count => Distinct.Length;

    public static OxyColor Series(int index) => Distinct[index % Distinct.Length];

    /// <summary>Patterns tell lines apart in a black-and-white print.</summary>
    public static LineStyle Pattern(int index) => (index % 4) switch
    {
        0 => LineStyle.Solid,
        1 => LineStyle.Dash,
        2 => LineStyle.DashDot,
        _ => LineStyle.Dot,
    };

    /// <summary>OxyPlot's own gaps are too short to see.</summary>
    public static double[]? Dashes(LineStyle pattern) => pattern switch
    {
        LineStyle.Dash => [7, 4],
        LineStyle.DashDot => [9, 3, 2, 3],
        LineStyle.Dot => [2, 3],
        _ => null,
    };

    /// <summary>Vermilion below <paramref name="neutral"/>, white at it and blue above it.</summary>
    public static OxyPalette Around(double neutral, double lowest, double highest)
    {
        const int Steps = 64;
        var reach = Math.Max(highest - neutral, neutral - lowest);
        return new(Enumerable.Range(0, Steps)
            .Select(step => (lowest + (highest - lowest) * (step + 0.5) / Steps - neutral) / reach)
            .Select(share => OxyColor.Interpolate(OxyColors.White, share < 0 ? Vermilion : Blue, Math.Min(1, Math.Abs(share)))));
    }
}
