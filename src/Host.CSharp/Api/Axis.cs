namespace PopFun;

/// <summary>The values that one parameter takes in a sweep.</summary>
public sealed class Axis
{
    private Axis(Core.Axis inner) => Inner = inner;

    internal Core.Axis Inner { get; }

    /// <summary>Evenly spaced values, with both ends.</summary>
    public static Axis Evenly(string parameter, double first, double last, int count) => new(Core.Axis.NewEvenly(parameter, first, last, count));

    /// <summary>These values, in this order.</summary>
    public static Axis Of(string parameter, params double[] values) => new(Core.Axis.NewListed(parameter, values.ToFSharp()));
}
