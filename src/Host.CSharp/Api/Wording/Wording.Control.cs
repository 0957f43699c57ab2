namespace PopFun;

public static partial class Wording
{
    private const int MostBirthStages = 4;

    /// <summary>Which births R0 counts, where newborns are of several kinds and a share of them must be prevented; otherwise null.</summary>
    public static string? WhatR0Counts(AnalysisResult result, Model model)
    {
        if (result.BreakEven is not { Value: < 0 } || BreakEven(result) is null || model.Ask(Question.Of("birthStages") with { At = result.Answers?.FrozenAt })["birthStages"] is not IReadOnlyList<object?> { Count: > 1 } stages)
            return null;
        var names = stages.Count > MostBirthStages ? $"all {stages.Count} stages that receive them" : string.Join(" and ", stages);
        var example = model.Infected.Count > 0 ? ", such as only hosts or only vectors," : "";
        return $"That share is of the births (or infections) into {names} together. A measure that reaches only one kind{example} "
            + "must prevent more: the key typeR0 says how much, and a threshold gives the value of any one parameter.";
    }

    /// <summary>The share of one kind of births to prevent, where <c>typeR0</c> is among the answers and over 1; otherwise null.</summary>
    public static string? TypeControl(Answers answers, Question question) => answers.Number("typeR0") is { Value: > 1 and < double.PositiveInfinity } number
        ? $"To break even by acting only on the births (or infections) into {string.Join(" and ", question.Type)}, "
            + $"{Percent(1 - (1 / number.Value), number.Error / (number.Value * number.Value))} of those would have to be prevented."
        : null;
}
