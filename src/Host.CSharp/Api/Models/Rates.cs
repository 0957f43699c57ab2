namespace PopFun;

/// <summary>A named environment or season. Its matrices are copied; columns are the stage now, and rows the stage next.</summary>
public sealed class Rates
{
    /// <summary>One matrix in which births are not told apart, until <see cref="Model.WithBirths"/> names them.</summary>
    public Rates(string name, double[,] matrix) => Inner = new(name, Core.VitalRates.NewWhole(Core.MatrixModule.ofArray(matrix)));

    /// <summary>Births, and survival in discrete time or losses in continuous time.</summary>
    public Rates(string name, double[,] births, double[,] survivalOrLosses) =>
        Inner = new(name, Core.VitalRates.NewSplit(Core.MatrixModule.ofArray(births), Core.MatrixModule.ofArray(survivalOrLosses)));

    internal Tuple<string, Core.VitalRates> Inner { get; }
}

/// <summary>The law of a number of offspring.</summary>
public sealed class Litter
{
    private Litter(Core.Litter inner) => Inner = inner;

    internal Core.Litter Inner { get; }

    /// <summary>Always this many.</summary>
    public static Litter Fixed(int count) => new(Core.Litter.NewFixed(count));

    /// <summary>The chances of 0, 1, 2, …</summary>
    public static Litter Table(params double[] chances) => new(Core.Litter.NewTable(chances.ToFSharp()));

    /// <summary>Poisson's law.</summary>
    public static Litter Poisson(double mean) => new(Core.Litter.NewPoisson(mean));

    /// <summary>The geometric law on 0, 1, 2, …</summary>
    public static Litter Geometric(double mean) => new(Core.Litter.NewGeometric(mean));

    /// <summary>The variance is mean + mean² / dispersion.</summary>
    public static Litter NegativeBinomial(double mean, double dispersion) => new(Core.Litter.NewNegativeBinomial(mean, dispersion));
}
