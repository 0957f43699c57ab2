namespace PopFun;

public static partial class Wording
{
    private const int MostChances = 12;

    /// <summary>What the population starts from, where that is the default; otherwise null. It names the setting <c>`Initial`</c>.</summary>
    public static string? DefaultStart(Model model)
    {
        if (!Core.DescriptionModule.startsByDefault(model.Inner))
            return null;
        var who = Core.DescriptionModule.firstStage(model.Inner) is { } stage && model.Stages.Count > 1 ? $"one individual of the stage '{stage.Value}'"
            : model.HasAges ? "one newborn" : "one individual";
        return $"This is for {who}, the default start. A larger population can fare very differently: give its numbers with `Initial`.";
    }

    /// <summary>The written values of a model with observations may be only a first guess, so its sentences say that they rest on those.</summary>
    private static string AsWritten(Model model, string sentences) =>
        model.HasPosterior ? $"This is for the parameters as written, with no fit to the observations. {sentences}" : sentences;

    /// <summary>The chance of each random environment beside its name, so that weights in the wrong order are seen; null without any.</summary>
    public static string? Chances(Model model)
    {
        var chances = Core.DescriptionModule.chances(model.Inner);
        if (chances.IsEmpty)
            return null;
        if (chances.Length > MostChances && chances.All(each => Math.Abs(each.Item2 * chances.Length - 1) < 1e-9))
            return $"The {chances.Length} environments are equally likely.";
        var shown = string.Join(", ", chances.Take(MostChances).Select(each => $"{each.Item1} {Percent(each.Item2)}"));
        var rest = chances.Length > MostChances ? $", and {chances.Length - MostChances} more" : "";
        return $"The chances of the environments: {shown}{rest}.";
    }
}
