namespace PopFun;

public sealed partial class Model
{
    /// <summary>The names of the model's <c>plans</c>, in its order.</summary>
    public IReadOnlyList<string> Plans => Core.Plans.names(family).Copy();

    /// <summary>The model under one of its <see cref="Plans"/>, whose values replace those of the parameters and their laws.</summary>
    public Model WithPlan(string name) => new(Core.FamilyModule.withPlan(name, family).OrThrow(), Name);

    /// <summary>The plan that <see cref="WithPlan"/> chose, if any.</summary>
    internal string? PlanName => family.Plan?.Value.Item1;

    internal bool PlansDifferInPassingActions => Core.Plans.differInPassingActions(family);

    internal bool HasFlow(string name) => Core.FlowTotal.tryRead(family.Prepared.Blueprint, name) is not null;

    /// <summary>Every plan on the same draws, as <see cref="Uncertainty"/> makes them. With nothing in doubt, they are compared at the model's own values.</summary>
    /// <param name="question">Its first key judges the plans; <c>growthRate</c> by default.</param>
    /// <param name="least">Whether the lowest value of that key is best, and not the highest.</param>
    /// <param name="request">Which doubts to add.</param>
    /// <param name="options">A tolerance holds in each draw, and a time limit for all.</param>
    public PlansResult ComparePlans(Question? question = null, bool least = false, UncertaintyRequest? request = null, RunOptions? options = null) =>
        new(Core.Plans.compare(RunOptions.Start(options), (request ?? new()).ToCore(), least, question?.ToCore() ?? Core.Uncertainty.standard, family).OrThrow());
}
