using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>One parameter of the best plan.</summary>
/// <param name="Name">As in the model, or as <c>v.child</c> for one element.</param>
/// <param name="Value">In the best plan.</param>
/// <param name="NearBest">Its values in plans that were found within <see cref="OptimizationResult.Margin"/> of the best. Null where the run was stopped before that.</param>
public sealed record ChosenParameter(string Name, double Value, Interval? NearBest);

/// <summary>One constraint, at the best plan.</summary>
/// <param name="Text">As it was given.</param>
/// <param name="Value">Of the left side.</param>
/// <param name="Limit">The right side.</param>
/// <param name="Binds">Whether it keeps the plan from being better.</param>
/// <param name="ShadowPrice">
/// The change of the best value for one more on the right side: a derivative, unless only listed choices can move the constraint.
/// Null where no plan would then meet it, or the run was stopped.
/// </param>
/// <param name="ShareOfDraws">With draws, the share of them that meet it.</param>
public sealed record PlanConstraint(string Text, Estimate Value, double Limit, bool Binds, double? ShadowPrice, double? ShareOfDraws);

/// <summary>The best plan that was found at one limit of the budget.</summary>
/// <param name="Limit">The right side of the budget.</param>
/// <param name="Value">Of the aim.</param>
/// <param name="Parameters">The plan.</param>
public sealed record FrontierPoint(double Limit, double Value, IReadOnlyList<KeyPart<double>> Parameters);

/// <summary>The best plan.</summary>
[JsonConverter(typeof(ResultConverter<OptimizationResult>))]
public sealed class OptimizationResult
{
    private readonly Core.OptimizationResult inner;

    internal OptimizationResult(Core.OptimizationResult inner, string name) => (this.inner, Model) = (inner, new(inner.Family, name));

    /// <summary>The model under the plan, for any other question. It has no observations or priors: a fit would take the plan to have been in force.</summary>
    public Model Model { get; }

    /// <summary>The aim, as a sentence would name it.</summary>
    public string Label => inner.Label;

    /// <summary>Whether the aim was made least, and not greatest.</summary>
    public bool IsLeast => inner.Objective.IsMinimize;

    /// <summary>In the order in which they were named.</summary>
    public IReadOnlyList<ChosenParameter> Parameters =>
        field ??= inner.Parameters.Map(each => new ChosenParameter(each.Name, each.Value, each.NearBest?.Value is var (low, high) ? new(low, high) : null));

    /// <summary>Of the aim, on fresh random numbers. Its error covers the distance to the top of its hill.</summary>
    public Estimate Value => inner.Value.ToApi();

    /// <summary>The aim in the model as it was given, with any named plan. Null where it has no value there.</summary>
    public Estimate? Baseline => inner.Baseline?.Value.ToApi();

    /// <summary>By how much the plan is better than that.</summary>
    public Estimate? Gain => inner.Gain?.Value.ToApi();

    /// <summary>The loss that <see cref="ChosenParameter.NearBest"/> allows: 1% of the gain, or a sampled aim's error if that is more.</summary>
    public double Margin => inner.Margin;

    /// <summary>In the order in which they were given.</summary>
    public IReadOnlyList<PlanConstraint> Constraints => field ??= inner.Constraints.Map(each =>
        new PlanConstraint(each.Text, each.Value.ToApi(), each.Limit, each.Binds, each.ShadowPrice?.Value, each.ShareOfDraws?.Value));

    /// <summary>Whether it is proved that no plan is better.</summary>
    public bool IsGlobal => inner.IsGlobal;

    /// <summary>Why no other plan can be better; null where that is not proved.</summary>
    public string? Proof => inner.Proof?.Value;

    /// <summary>How many local searches were begun.</summary>
    public int Starts => inner.Starts;

    /// <summary>Over how many draws each key is a mean, if it is.</summary>
    public int? Draws => inner.Draws?.Value;

    /// <summary>The constraint whose limit changes along the <see cref="Frontier"/>.</summary>
    public PlanConstraint? Budget => inner.Budget is { } position ? Constraints[position.Value] : null;

    /// <summary>By rising limit. Empty unless <see cref="OptimizationRequest.Frontier"/> asked for it, and a constraint is a budget.</summary>
    public IReadOnlyList<FrontierPoint> Frontier =>
        field ??= inner.Frontier.Map(each => new FrontierPoint(each.Limit, each.Value, each.Parameters.Map(part => new KeyPart<double>(part.Item1, part.Item2))));

    /// <summary>False when the search was stopped or stalled, or a tolerance was not reached.</summary>
    public bool Converged => inner.Converged;

    /// <summary>What the reader should know.</summary>
    public IReadOnlyList<Warning> Warnings => field ??= inner.Warnings.ToApi();

    /// <summary>The value of one parameter in the plan.</summary>
    /// <exception cref="PopFunException">It was not chosen.</exception>
    public double this[string name] => Parameters.FirstOrDefault(each => each.Name == name)?.Value
        ?? throw new PopFunException("name", $"'{name}' was not chosen.", $"Choose from {string.Join(", ", Parameters.Select(each => each.Name))}.");

    /// <summary>The aim, the plan and the constraints, on a line each.</summary>
    public override string ToString() => inner.ToString();
}
