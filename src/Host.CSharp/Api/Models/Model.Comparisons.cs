namespace PopFun;

public sealed partial class Model
{
    /// <summary>
    /// How much of the difference in one key, lambda by default, each cell and each chance of switching accounts for.
    /// Stages are matched by name, and environments by name or else by order.
    /// </summary>
    /// <exception cref="PopFunException">The models cannot be matched, or one on the straight line between them lacks the key.</exception>
    public ComparisonResult Compare(Model second, Question? question = null, RunOptions? options = null) =>
        new(Solve(options, (settings, model) => Core.Compare.models(settings, OrLambda(question), model, second.InnerWithin(settings))).OrThrow());

    /// <summary>The same for this model, and this model with new values of some parameters.</summary>
    /// <exception cref="PopFunException">A parameter is unknown, or a model on the straight line between the two lacks the key.</exception>
    public ComparisonResult CompareWith(IEnumerable<KeyValuePair<string, double>> parameters, Question? question = null, RunOptions? options = null)
    {
        var values = parameters.Select(each => Tuple.Create(each.Key, each.Value)).ToFSharp();
        return new(Core.Compare.parameters(RunOptions.Start(options), OrLambda(question), values, family).OrThrow());
    }

    private static Core.Question OrLambda(Question? question) => (question ?? Question.Of("lambda")).ToCore();
}
