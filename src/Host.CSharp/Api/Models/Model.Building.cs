using Microsoft.FSharp.Collections;
using Microsoft.FSharp.Core;

namespace PopFun;

public sealed partial class Model
{
    /// <summary>Discrete time, with seasons that come in order; one season is a constant environment. Matrices may be rectangular.</summary>
    public static Model Cycle(params IEnumerable<Rates> seasons) => Built(Core.Build.cycle(Named(seasons)));

    /// <summary>Discrete time, with each step's environment drawn afresh. No weights mean equal chances.</summary>
    public static Model Independent(IEnumerable<Rates> environments, IEnumerable<double>? weights = null) =>
        Built(Core.Build.independent((weights ?? []).ToFSharp(), Named(environments)));

    /// <summary>Discrete time, with a Markov chain whose rows are the environment now.</summary>
    public static Model Markov(IEnumerable<Rates> environments, double[,] chancesByRow) =>
        Built(Core.Build.markovByRows(Core.MatrixModule.ofArray(chancesByRow), Named(environments)));

    /// <summary>Continuous time, dp/dt = (births − losses) p, in one unchanging environment.</summary>
    public static Model Continuous(Rates rates) => Built(Core.Build.continuous(rates.Inner.Item2));

    /// <summary>Continuous time, with seasons that come in order.</summary>
    public static Model ContinuousCycle(params IEnumerable<(Rates Rates, double Duration)> seasons) =>
        Built(Core.Build.continuousCycle(seasons.Select(each => Tuple.Create(each.Rates.Inner.Item1, each.Duration, each.Rates.Inner.Item2)).ToFSharp()));

    /// <summary>Continuous time, with rates of switching whose rows are the environment now. A diagonal of 0 stands for minus the rest.</summary>
    public static Model ContinuousMarkov(IEnumerable<Rates> environments, double[,] ratesByRow) =>
        Built(Core.Build.continuousMarkov(Core.MatrixModule.ofArray(ratesByRow), Named(environments)));

    /// <summary>Birth pulses. The mortality is an expression of the population's size, such as <c>0.3 + 0.04 * x</c>.</summary>
    public static Model Pulsed(double interval, string mortality, Litter offspring) => Built(Core.Build.pulsed(interval, mortality, offspring.Inner));

    /// <summary>McKendrick's equation. The rates are expressions of the age x and, where there is a period, of the time t.</summary>
    public static Model AgeStructured(double oldest, string fertility, string mortality, double? period = null) =>
        Built(Core.Build.age(period.ToOption(), oldest, fertility, mortality));

    /// <summary>The same model with its stages named; in a cycle, those of the first season.</summary>
    public Model WithStages(params IEnumerable<string> names) => Built(Core.Build.withStages(names.ToFSharp(), Inner), Name);

    /// <summary>The same model with these cells of its whole matrices as births: stage names, 1-based positions or ranges. Empty means all.</summary>
    public Model WithBirths(IEnumerable<string> rows, IEnumerable<string> columns) =>
        Built(Core.Build.withBirths(rows.ToFSharp(), columns.ToFSharp(), Inner), Name);

    /// <summary>The same model, starting from this population by stage.</summary>
    public Model WithPopulation(params double[] population) => Built(Core.Build.withPopulation(population.ToFSharp(), Inner), Name);

    /// <summary>The same model, starting with this many in all at the stable structure of the mean matrix.</summary>
    public Model WithStablePopulation(double total) => new(Core.FamilyModule.startingStable(total, family), Name);

    /// <summary>The same model, starting at that structure with this many in the named stages, and the others in proportion.</summary>
    public Model WithStablePopulation(double total, IEnumerable<string> stages) =>
        new(Core.FamilyModule.startingStableOf(Microsoft.FSharp.Collections.ListModule.OfSeq(stages), total, family), Name);

    /// <summary>The same model, starting in the environment of this name.</summary>
    public Model StartingIn(string environment) => Built(Core.Build.startingIn(environment, Inner), Name);

    /// <summary>The same model, starting at this point of its period.</summary>
    public Model StartingAt(double time) => Built(Core.Build.startingAt(time, Inner), Name);

    /// <summary>The same model, with all the uninfected starting at the disease-free state, or with none of them.</summary>
    public Model StartingSettled(bool all = true) =>
        Built(Core.Build.startingSettled(all ? null : new(FSharpList<string>.Empty), Inner), Name);

    /// <summary>The same model, with these compartments alone starting at the disease-free state.</summary>
    public Model StartingSettled(IEnumerable<string> compartments) => Built(Core.Build.startingSettled(new(compartments.ToFSharp()), Inner), Name);

    private static FSharpList<Tuple<string, Core.VitalRates>> Named(IEnumerable<Rates> environments) => environments.Select(each => each.Inner).ToFSharp();

    private static Model Built(FSharpResult<Core.Model, FSharpList<Core.Problem>> result, string name = "model") =>
        new(Core.Build.family(result.OrThrow()), name) { inner = result.ResultValue };
}
