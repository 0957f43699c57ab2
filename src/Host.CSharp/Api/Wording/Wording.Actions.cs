namespace PopFun;

public static partial class Wording
{
    /// <summary>The code of the warning whose message opens the sentences of a model with actions.</summary>
    private const string WithActions = "with-actions";

    /// <summary>Whether a model has actions that are no part of r and R0.</summary>
    private static bool LeavesOutActions(IEnumerable<Warning> warnings) => warnings.Any(warning => warning.Code == "actions-left-out");

    /// <summary>What happens from the start under such actions; null without them.</summary>
    private static string? OfActions(AnalysisResult result, Model model) =>
        result.Warnings.FirstOrDefault(warning => warning.Code == WithActions)?.Message is not { } course ? null
        : OfUnsettled(result, model) is { } hosts ? $"{course} Before any action, {Continued(hosts)}"
        : result.Verdict is Verdict.DependsOnStart ? $"{course} {Emptying(model)}"
        : course;

    private static string Emptying(Model model) => $"That depends on the start: the numbers that are taken empty a small {Subject(model)}.";

    /// <summary>A sentence on the long run, which says so if it is without some actions.</summary>
    private static string WithoutActions(IEnumerable<Warning> warnings, string longRun) =>
        LeavesOutActions(warnings) ? $"Without fixed numbers and one-off actions, {Continued(longRun)}" : longRun;

    /// <summary>A sentence as the end of another. A symbol such as R0 keeps its capital.</summary>
    private static string Continued(string sentence) => char.IsDigit(sentence[1]) ? sentence : char.ToLowerInvariant(sentence[0]) + sentence[1..];
}
