namespace PopFun;

/// <summary>What a plan may choose. A parameter that is a list by group is chosen in each group.</summary>
public sealed class Decision
{
    private Decision(Core.Decision inner) => Inner = inner;

    internal Core.Decision Inner { get; }

    /// <summary>Any number in a range. Where the model takes only whole numbers there, as for a date in discrete time, those.</summary>
    public static Decision Between(string parameter, double low, double high) => new(Core.Decision.NewBetween(parameter, low, high));

    /// <summary>One of these values.</summary>
    public static Decision Among(string parameter, params IEnumerable<double> values) => new(Core.Decision.NewAmong(parameter, values.ToFSharp()));
}

/// <summary>Which plan to search for.</summary>
public sealed record OptimizationRequest
{
    /// <summary>The aim to make least: a key, a parameter, or an expression of them. Give this or <see cref="Maximize"/>.</summary>
    public string? Minimize { get; init; }

    /// <summary>The aim to make greatest.</summary>
    public string? Maximize { get; init; }

    /// <summary>The parameters to choose.</summary>
    public IReadOnlyList<Decision> Over { get; init; } = [];

    /// <summary>Comparisons of expressions, such as <c>cost &lt;= 6</c>.</summary>
    public IReadOnlyList<string> SubjectTo { get; init; } = [];

    /// <summary>Each key is then its mean over so many draws of what the data leave open.</summary>
    public int? Draws { get; init; }

    /// <summary>Draws of parameters, such as a posterior. Half its rows serve the search, and the others judge the winner.</summary>
    public ParameterTable? Table { get; init; }

    /// <summary>Whether the draws take independent environments as a sample of years; by default where they were observed.</summary>
    public bool? Years { get; init; }

    /// <summary>Whether to find the best value at other limits of the budget too.</summary>
    public bool Frontier { get; init; }

    /// <summary>The options of the keys, such as <see cref="Question.Until"/>. Its own keys are not used.</summary>
    public Question Question { get; init; } = Question.Of();

    internal Core.OptimizationRequest ToCore() => new(
        (Minimize, Maximize) switch
        {
            ({ } least, null) => Core.Objective.NewMinimize(least),
            (null, { } greatest) => Core.Objective.NewMaximize(greatest),
            (null, null) => throw new PopFunException("`Minimize`", "There is no aim.", "Give `Minimize` or `Maximize` a key, a parameter or an expression of them."),
            _ => throw new PopFunException("`Maximize`", "A plan has one aim, and `Minimize` gives another.", "Make one of them a constraint, with `SubjectTo`."),
        },
        Over.Select(decision => decision.Inner).ToFSharp(), SubjectTo.ToFSharp(), Draws.ToOption(), (Table?.Inner).ToOption(), Years.ToOption(), Frontier);
}
