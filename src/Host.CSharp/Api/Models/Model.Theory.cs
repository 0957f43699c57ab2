namespace PopFun;

/// <summary>One season of the ancestral lines of a stable population. Both chains are written by rows.</summary>
/// <param name="Environment">The season's name.</param>
/// <param name="Shares">Each stage's share of the total reproductive value as the season begins: the chains' stationary law.</param>
/// <param name="Forward">From a stage now (row) to its descendant's next stage (column).</param>
/// <param name="Backward">From a stage after the season (row) to its ancestor's stage before it (column).</param>
public sealed record GenealogyStep(string Environment, IReadOnlyList<double> Shares, double[,] Forward, double[,] Backward)
{
    /// <summary>Compares the cells too.</summary>
    public bool Equals(GenealogyStep? other) =>
        other is not null && Environment == other.Environment && Shares.SequenceEqual(other.Shares) && Forward.HasCellsOf(other.Forward) && Backward.HasCellsOf(other.Backward);

    /// <inheritdoc/>
    public override int GetHashCode() => HashCode.Combine(Environment, Shares.Count);
}

/// <summary>The law of the population's total size at one time.</summary>
/// <param name="Time">After the start.</param>
/// <param name="Chances">Of 0, 1, 2, … individuals, up to the largest size.</param>
/// <param name="Escaped">The chance of having passed the largest size.</param>
/// <param name="Error">Of the computation, on each chance.</param>
public sealed record SizeLaw(double Time, IReadOnlyList<double> Chances, double Escaped, double Error);

public sealed partial class Model
{
    /// <summary>The genealogical chains of a constant or cyclic model in discrete time (Bacaër 2009), season by season.</summary>
    public IReadOnlyList<GenealogyStep> Genealogy() => Core.Genealogy.chains(Inner)
        .OrThrow("genealogy", "Use a constant or cyclic model in discrete time.")
        .Map(step => new GenealogyStep(step.Environment, step.Shares.Copy(), step.Forward.ToArray(), step.Backward.ToArray()));

    /// <summary>The age model's renewal kernel, as a function of the time and then the age.</summary>
    public Func<double, double, Estimate> RenewalKernel()
    {
        var kernel = Core.RenewalKernel.ofModel(Inner).OrThrow();
        return (time, age) => kernel.Invoke(time).Invoke(age).ToApi();
    }

    /// <summary>The law of the total size at a time, from the master equation; for continuous time with no seasons.</summary>
    public SizeLaw SizeLaw(double time, int largestSize, RunOptions? options = null)
    {
        var law = Solve(options, (settings, model) => Core.MasterEquation.sizeLaw(settings, largestSize, time, model)).OrThrow();
        return new(law.Time, law.Chances.Copy(), law.Escaped, law.Error);
    }

    /// <summary>
    /// The Kronecker-sum matrix Ω of Bacaër (2018), whose spectral bound is the growth rate of the moment of this order.
    /// Rows and columns run through the environments, and within each through the tuples of stages, the last running fastest.
    /// </summary>
    public double[,] MomentMatrix(int order) => Core.MasterEquation.momentMatrix(order, Inner).OrThrow().ToArray();
}
