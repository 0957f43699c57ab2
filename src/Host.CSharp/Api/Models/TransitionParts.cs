namespace PopFun;

/// <summary>A move of survivors, or births, in a step of discrete time. Its numbers are formulas of the parameters and of any trait.</summary>
public sealed class ModelTransition
{
    private ModelTransition(Core.ModelTransition inner) => Inner = inner;

    internal Core.ModelTransition Inner { get; }

    /// <summary>The chance of surviving the step and making this move.</summary>
    public static ModelTransition Survival(string chance) => new(Core.ModelTransitionModule.survival(chance));

    /// <summary>The mean number of births, over all who begin the step.</summary>
    public static ModelTransition Births(string mean) => new(Core.ModelTransitionModule.births(mean));

    /// <summary>From one stage to another, or to itself. A model of one stage needs none.</summary>
    public ModelTransition Between(string source, string target) => new(Core.ModelTransitionModule.between(source, target, Inner));

    /// <summary>The law of the trait after the step. <see cref="RateLaw.With"/> makes its fields formulas of the trait now.</summary>
    public ModelTransition WithNext(RateLaw law) => new(Core.ModelTransitionModule.withNext(law.Inner, Inner));

    /// <summary>Survivors spend so many steps in their stage, each with this chance, and the last one makes the move.</summary>
    public ModelTransition After(int steps) => new(Core.ModelTransitionModule.after(steps, Inner));

    /// <summary>Who breeds, for questions about individuals: <c>all</c>, <c>survivors</c> or <c>dying</c>.</summary>
    public ModelTransition By(string breeders) => new(Core.ModelTransitionModule.by(breeders, Inner));

    /// <summary>The share of all who breed.</summary>
    public ModelTransition WithChance(string share) => new(Core.ModelTransitionModule.withChance(share, Inner));
}

/// <summary>A continuous trait, such as size.</summary>
public sealed class ModelTrait
{
    /// <summary>With the name that formulas call it, and its range.</summary>
    public ModelTrait(string name, double min, double max) => Inner = Core.ModelTraitModule.create(name, min, max);

    private ModelTrait(Core.ModelTrait inner) => Inner = inner;

    internal Core.ModelTrait Inner { get; }

    /// <summary>Only these stages have it.</summary>
    public ModelTrait InStages(params IEnumerable<string> stages) => new(Core.ModelTraitModule.inStages(stages.ToFSharp(), Inner));

    /// <summary>What becomes of those who would pass a bound: <c>truncate</c>, <c>edge</c> or <c>lost</c>.</summary>
    public ModelTrait WithEviction(string kind) => new(Core.ModelTraitModule.withEviction(kind, Inner));

    /// <summary>The midpoint rule of a publication, which is then taken as exact.</summary>
    public ModelTrait WithMesh(int cells) => new(Core.ModelTraitModule.withMesh(cells, Inner));
}
