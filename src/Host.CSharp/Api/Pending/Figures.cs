namespace PopFun;

/// <summary>Refuses in a build that lacks figures.</summary>
public static class Figures
{
    /// <summary>Refuses.</summary>
    public static string Paths(SimulationResult result, Model model) => Report.Html(model);

    /// <summary>Refuses.</summary>
    public static string Sweep(IReadOnlyList<SweepPoint> points, string label) => throw new PopFunException("--plot", "This build lacks figures.", "Use a later build.");
}
