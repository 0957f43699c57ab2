namespace PopFun;

/// <summary>The law of a column of observations. Its formulas may use compartments, stages, sizes, named flows and parameters.</summary>
public sealed class ObservationLaw
{
    private ObservationLaw(Core.ObservationLaw inner) => Inner = inner;

    internal Core.ObservationLaw Inner { get; }

    /// <summary>Counts whose variance is their mean.</summary>
    public static ObservationLaw Poisson(string mean) => new(Core.ObservationLawModule.poisson(mean));

    /// <summary>Counts whose variance is mean + mean² / dispersion.</summary>
    public static ObservationLaw NegativeBinomial(string mean, string dispersion) => new(Core.ObservationLawModule.negativeBinomial(mean, dispersion));

    /// <summary>Each of <paramref name="size"/> individuals is seen with a chance.</summary>
    public static ObservationLaw Binomial(string size, string chance) => new(Core.ObservationLawModule.binomial(size, chance));

    /// <summary>Measurements with a standard deviation.</summary>
    public static ObservationLaw Normal(string mean, string sd) => new(Core.ObservationLawModule.normal(mean, sd));

    /// <summary>Positive measurements, with the mean and standard deviation of their log.</summary>
    public static ObservationLaw Lognormal(string meanlog, string sdlog) => new(Core.ObservationLawModule.lognormal(meanlog, sdlog));
}
