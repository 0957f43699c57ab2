using System.Text.Json.Serialization;

namespace PopFun;

/// <summary>Which rate matters most. A derivative that does not exist is null.</summary>
/// <param name="Quantity">What was differentiated.</param>
/// <param name="Value">The quantity itself.</param>
/// <param name="Environments">By environment; a season within a year is named <c>year.season</c>.</param>
/// <param name="Overall">The sum over the environments; empty where their shapes differ.</param>
/// <param name="Parameters">By named parameter, in the model's order.</param>
/// <param name="Switching">Rows are the environment now. In discrete time a chance is raised and its row rescaled to sum to 1.</param>
/// <param name="Age">The age model: densities, with times as rows and ages as columns.</param>
/// <param name="Ranking">The cells with the largest elasticities, largest first.</param>
/// <param name="Method">How the derivatives were obtained.</param>
/// <param name="Converged">False when the method failed or the tolerance that was asked for was not reached.</param>
/// <param name="Warnings">What the reader should know.</param>
[JsonConverter(typeof(ResultConverter<SensitivityResult>))]
public sealed record SensitivityResult(
    Quantity Quantity, Estimate Value, IReadOnlyList<EnvironmentDerivatives> Environments,
    IReadOnlyList<DerivativeTable> Overall, IReadOnlyList<Influence> Parameters, DerivativeTable? Switching,
    IReadOnlyList<DerivativeTable> Age, IReadOnlyList<Influence> Ranking, string Method, bool Converged,
    IReadOnlyList<Warning> Warnings)
{
    /// <summary>The flows into and out of the infected compartments, largest elasticity first. Each is the derivative in a factor on the flow.</summary>
    public IReadOnlyList<Influence> Flows { get; internal init; } = [];

    /// <summary>Discrete time: the groups, largest elasticity first. Each is the derivative in a factor on all who stand in it as a step ends.</summary>
    public IReadOnlyList<Influence> Groups { get; internal init; } = [];

    /// <summary>The links of dispersal, likewise. Each is the derivative in a factor on those who arrive by it, with the others held.</summary>
    public IReadOnlyList<Influence> Links { get; internal init; } = [];

    /// <summary>Those of <see cref="Parameters"/> that are single elements of a list or a matrix by group. Only the whole is ranked.</summary>
    public IReadOnlyList<Influence> Elements { get; internal init; } = [];

    /// <summary>A parameter whose elasticity is as large as any rate's, or else the first flow, or else the first cell.</summary>
    public Influence? MattersMost { get; internal init; }

    /// <summary>In a random environment: the overall derivatives in the long-run mean of each cell of the whole matrix.</summary>
    public DerivativeTable? ToMean { get; internal init; }

    /// <summary>The same in a factor on each cell's departures from its mean. The two elasticities add up to the overall one.</summary>
    public DerivativeTable? ToSpread { get; internal init; }

    /// <summary>What was differentiated, also where <see cref="Quantity"/> has no name for it.</summary>
    public Key Key { get => field ?? Key.Named(Quantity.ToString()); internal init; }

    /// <summary>With <see cref="Question.Phases"/>: the elasticities of the parameters, by equal parts of the period.</summary>
    public IReadOnlyList<PhaseDerivatives> ByPhase { get; internal init; } = [];
}

/// <summary>The shares of the parameters' elasticities that belong to one part of the period. Over all parts they add up to the whole.</summary>
public sealed record PhaseDerivatives
{
    internal PhaseDerivatives(double time, IEnumerable<KeyValuePair<string, Estimate?>> elasticities) =>
        (Time, Elasticities) = (time, new ValueDictionary<Estimate?>(elasticities));

    /// <summary>When the part begins.</summary>
    public double Time { get; }

    /// <summary>By parameter; null for one that cannot change with the season, such as a duration.</summary>
    public IReadOnlyDictionary<string, Estimate?> Elasticities { get; }
}

/// <summary>How a quantity Q responds to one number x of the model.</summary>
/// <param name="Sensitivity">∂Q/∂x; may be infinite.</param>
/// <param name="Elasticity">x ∂Q/∂x, divided by Q for lambda, the growth per cycle and the R0s.</param>
/// <param name="Error">The error of the sensitivity.</param>
public sealed record Derivative(double Sensitivity, double Elasticity, double Error);

/// <summary>Derivatives in the cells of one matrix.</summary>
/// <param name="Part"><c>matrix</c>, <c>births</c>, <c>survival</c>, <c>losses</c>, <c>switching</c>, <c>fertility</c> or <c>mortality</c>.</param>
/// <param name="RowNames">For a matrix of stages, the stage next.</param>
/// <param name="ColumnNames">For a matrix of stages, the stage now.</param>
/// <param name="Cells">Row by row.</param>
public sealed record DerivativeTable(
    string Part, IReadOnlyList<string> RowNames, IReadOnlyList<string> ColumnNames,
    IReadOnlyList<IReadOnlyList<Derivative?>> Cells);

/// <summary>Derivatives in the numbers of one environment.</summary>
/// <param name="Environment">Its name.</param>
/// <param name="Tables">One for each of its matrices.</param>
/// <param name="Events">In the rate of each event, in the model's order.</param>
public sealed record EnvironmentDerivatives(
    string Environment, IReadOnlyList<DerivativeTable> Tables, IReadOnlyList<Derivative?> Events);

/// <summary>The derivative in one parameter or cell.</summary>
/// <param name="Name">In the user's own names.</param>
/// <param name="Derivative">Null where it does not exist.</param>
public sealed record Influence(string Name, Derivative? Derivative);
