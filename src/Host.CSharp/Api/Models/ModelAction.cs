namespace PopFun;

/// <summary>A release, a cull or a move, at some times. Its times and amounts are formulas of the parameters.</summary>
public sealed class ModelAction
{
    private ModelAction(Core.ModelAction inner) => Inner = inner;

    internal Core.ModelAction Inner { get; }

    /// <summary>Moves this share of those who are there, at each of some times.</summary>
    public static ModelAction Share(string amount, params IEnumerable<string> times) => new(Core.ModelActionModule.share(amount, times.ToFSharp()));

    /// <summary>Moves this number, or all there are, at each of some times.</summary>
    public static ModelAction Number(string amount, params IEnumerable<string> times) => new(Core.ModelActionModule.number(amount, times.ToFSharp()));

    /// <summary>The stages that they leave. Without any, the action is a release.</summary>
    public ModelAction From(params IEnumerable<string> stages) => new(Core.ModelActionModule.from(stages.ToFSharp(), Inner));

    /// <summary>The stage that they enter. Without one, the action is a cull.</summary>
    public ModelAction Into(string stage) => new(Core.ModelActionModule.into(stage, Inner));

    /// <summary>It is done again so often.</summary>
    public ModelAction Every(string interval) => new(Core.ModelActionModule.every(interval, Inner));
}
