namespace PopFun;

public sealed partial class Model
{
    /// <summary>Fits the model to its <c>observations</c> by maximum likelihood, with 95% profile ranges. A run that is stopped gives its best so far.</summary>
    /// <param name="estimate">The parameters to estimate; by default those of <c>uncertain</c>, within the bounds of their laws.</param>
    /// <param name="question">
    /// The keys to give at the estimate; by default R0 for an infection, and else the growth rate. With
    /// <see cref="Question.Individuals"/> the model has the chance of single births and deaths.
    /// </param>
    /// <param name="options">How hard to work, and when to stop.</param>
    /// <exception cref="PopFunException">There is nothing to estimate, or no values that were tried can give the observations.</exception>
    public CalibrationResult Calibrate(IEnumerable<string>? estimate = null, Question? question = null, RunOptions? options = null) =>
        new(Core.Calibration.run(RunOptions.Start(options), (estimate ?? []).ToFSharp(), (question ?? Question.Of()).ToCore(), family).OrThrow(), Name);
}
