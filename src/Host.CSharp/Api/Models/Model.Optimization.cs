namespace PopFun;

public sealed partial class Model
{
    /// <summary>The plan with the best value of an aim, among those that meet some constraints. A run that is stopped gives the best so far that meets them.</summary>
    /// <exception cref="PopFunException">No plan meets the constraints, and the message gives the nearest; or the aim does not depend on the choices.</exception>
    public OptimizationResult Optimize(OptimizationRequest request, RunOptions? options = null) =>
        new(Core.Optimization.run(RunOptions.Start(options), request.Question.ToCore(), request.ToCore(), family).OrThrow(), Name);

    /// <summary>Whether a name is a parameter, or an element of one.</summary>
    internal bool HasParameter(string name) => Core.ParameterKey.isIn(family.Prepared.Blueprint, name);
}
