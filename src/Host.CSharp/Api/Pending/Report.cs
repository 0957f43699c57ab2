namespace PopFun;

/// <summary>Refuses in a build that lacks reports.</summary>
public static class Report
{
    /// <summary>Refuses.</summary>
    public static string Html(Model model, RunOptions? options = null) => throw new PopFunException("report", "This build lacks reports.", "Use a later build.");
}
