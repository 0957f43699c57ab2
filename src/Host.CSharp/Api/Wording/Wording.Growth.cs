namespace PopFun;

public static partial class Wording
{
    /// <summary>Whether and how fast the population grows: first from its own start, where that differs, and then in the long run.</summary>
    public static string Summary(AnalysisResult result, Model model) => AsWritten(model, AfterOutbreak(result.Warnings, Growth(result, model)));

    /// <summary>The summary without the chance of a passing outbreak, for a page that has told it.</summary>
    internal static string Growth(AnalysisResult result, Model model) =>
        FromStart(result, model) is { } opening ? $"{opening} {WithoutActions(result.Warnings, LongRun(result, model))}" : WithoutActions(result.Warnings, LongRun(result, model));

    /// <summary>What happens from the model's own start; null where the long run of a rare population says it all.</summary>
    private static string? FromStart(AnalysisResult result, Model model) =>
        result.Outlook is { } outlook ? OfCrowded(outlook, result, model)
        : OfActions(result, model) ?? OfUnsettled(result, model);

    private static string LongRun(AnalysisResult result, Model model)
    {
        var rate = result.GrowthRate;
        if (rate.IsUnknown)
            return "The run was stopped before there was any estimate of the growth rate.";
        var figures = result.R0 is { } r0 && (r0.Converged || r0.Error < r0.Value) ? $"(r = {Short(rate)}, R0 = {Short(r0)})" : $"(r = {Short(rate)})";
        var subject = model.Time == TimeKind.Pulsed ? "Without crowding, the population"
            : IsConfined(result.Warnings) ? (model.Infected.Count > 0 ? "In every stage and still rare, the infection" : "Present in every stage, the population") : model.Infected.Count > 0 ? "While it is rare, the infection"
            : result is { Outlook: not null, Verdict: Verdict.DependsOnStart, GrowthRate.Value: < 0 } ? "A rare population"
            : IsOfRare(result.Warnings) ? "While it is rare, the population" : "The population";
        if (result.Answers?.FrozenAt is { } step)
            subject = $"{IfFrozen(step, model.Time)}, the {(model.Infected.Count > 0 ? "infection, while it is rare," : result.Outlook is null ? "population" : "population, while it is rare,")}";
        // The opening has said where a crowded population ends, and it does not stay rare for the long run.
        var (settles, span) = result.Outlook is null ? (Settles(result.Equilibrium, model), " in the long run") : ("", "");
        return result.Verdict switch
        {
            Verdict.Critical => $"{subject} just breaks even: it neither grows nor declines {figures}{settles}.",
            Verdict.Undecided => $"It is too close to tell whether the population grows or declines: the interval of its growth rate, {Number(rate.Value, 2)} ± {Number(rate.Error, 2)}, holds zero.",
            _ when double.IsNegativeInfinity(rate.Value) => $"{(result is { Answers.FrozenAt: not null } or { Outlook: not null } ? subject : "The population")} declines to nothing: sooner or later nobody is left {figures}.",
            _ => $"{subject} {(rate.Value > 0 ? "grows" : "declines")}{Pace(result.Lambda, model)}{span}, {(rate.Value > 0 ? "doubling" : "halving")} every {DoublingTime(rate, model)} {figures}{settles}.",
        };
    }

    /// <summary>The share of births to prevent or to add; null where there is none.</summary>
    public static string? BreakEven(AnalysisResult result) => result.BreakEven switch
    {
        _ when result is { Verdict: Verdict.DependsOnStart } or { Outlook.IsMereCrowding: false } => null,
        _ when LeavesOutActions(result.Warnings) || IsConfined(result.Warnings) => null,
        _ when result.R0?.Value == 0 => "No number of births would let it break even.",
        _ when result.Verdict is Verdict.Critical or Verdict.Undecided => null,
        { Value: < 0 and > -1 } change => $"To break even, {Percent(-change.Value, change.Error)} of all births (or infections) would have to be prevented.",
        { Value: > 0 and < 1 } change => $"To break even, births would have to rise by {Percent(change.Value, change.Error)}.",
        { Value: >= 1 and < double.PositiveInfinity } change =>
            $"To break even, births would have to rise by {Percent(change.Value, change.Error)}, to {Number(1 + change.Value, 3, change.Error)} times their number.",
        _ => null,
    };

    /// <summary>A caution where the mean grows while the population dies out; otherwise null.</summary>
    public static string? MisleadingMean(AnalysisResult result, Model model) => result.Outlook is null && result.Warnings.Any(warning => warning.Code == "mean-misleads")
        ? $"The mean misleads: the average over all possible futures grows, doubling every {DoublingTime(result.MeanGrowthRate, model)}, "
            + "while the population itself dies out. A few very lucky futures carry the average."
        : null;

    /// <summary>What the fewness of the years leaves open; null where it was not asked for.</summary>
    public static string? Bootstrap(AnalysisResult result)
    {
        if (result.Bootstrap is not { GrowthRate: var rate } ranges)
            return null;
        static string Span(Interval range) => $"between {Number(range.Low, 3)} and {Number(range.High, 3)}";
        var r0 = ranges.R0 is { } range ? $", and R0 {Span(range)}" : "";
        var lesson = rate is { Low: <= 0, High: >= 0 }
            ? "That range holds zero: these years are too few to tell growth from decline."
            : "The whole range is on one side of zero.";
        return $"With only these years observed, r lies {Span(rate)}{r0} (95%). {lesson}";
    }

    /// <summary>The parameter, flow or cell that matters most, and whether that holds only for a rare population.</summary>
    public static string Summary(SensitivityResult result) => WithoutActions(result.Warnings, WhileRare(result));

    private static string WhileRare(SensitivityResult result) =>
        IsOfRare(result.Warnings) && result.Key.Name is not ("longRunSize" or "equilibrium" or "risk" or "declineRisk" or "expectedMinimum" or "occupancy")
            ? $"While the population is rare, {Continued(MattersMost(result))} For the population from its own start, ask for the sensitivity of risk or, in discrete time, of longRunSize."
            : MattersMost(result);

    private static string MattersMost(SensitivityResult result)
    {
        var name = result.Key.Label;
        if (result.MattersMost is not { Derivative: { } derivative } first
            || !double.IsFinite(derivative.Elasticity) || Math.Abs(derivative.Elasticity) <= ElasticityError(derivative))
            return $"No rate has a clear, finite effect on {name}.";
        var (size, error) = (Math.Abs(derivative.Elasticity) / 100, ElasticityError(derivative) / 100);
        var change = result.Key.IsRelative ? Percent(size, error) : Number(size, 3, error);
        var effect = $"matters most is {first.Name}: 1% more of it {(derivative.Elasticity > 0 ? "raises" : "lowers")} {name} by {change}.";
        var isOfLongRun = result.Key.Name is "growthRate" or "lambda" or "r0";
        return isOfLongRun && IsConfined(result.Warnings)
            ? $"The start never reaches the stages that do best: for its own growth, ask for the sensitivity of startGrowthRate. Over all stages, what {effect}"
            : isOfLongRun && DiffersAtStart(result.Warnings)
            ? $"In the long run, what {effect} From its start the infection goes the other way: for that, ask for the sensitivity of startGrowthRate."
            : $"What {effect}";
    }

    /// <summary>One sentence on where the population breaks even, or another key reaches its level.</summary>
    public static string Summary(ThresholdResult result) => WithoutActions(result.Warnings, Crossing(result));

    private static string Crossing(ThresholdResult result)
    {
        var place = $"{result.Parameter} = {Short(result.Threshold)}";
        string Opening(string subject) => result.Frozen is { } frozen ? $"{IfFrozen(frozen.At, frozen.Time)}, {subject}" : Sentence(subject);
        return result switch
        {
            { Threshold.IsUnknown: true } => "The run was stopped before any threshold was found.",
            _ when result.Warnings.FirstOrDefault(warning => warning.Code == "not-unique") is { } interval => interval.Message,
            { IsFromStart: true } => $"{Opening("the population")} lasts from its own start {(result.GrowsAbove ? "down" : "up")} to {place}: it "
                + (result.GrowsAbove ? "dies out below that value." : "dies out above that value.")
                + " That leaves no margin for bad luck, which the key risk counts.",
            { Key.Name: "growthRate" or "lambda" or "r0" } when IsConfined(result.Warnings) =>
                $"{Opening("the start")} never reaches the stages that do best, and its own threshold is that of startGrowthRate. "
                + $"Over all stages, {result.Key.Label} is {Number(result.Level, 7)} at {place}, and {(result.GrowsAbove ? "higher" : "lower")} above that value.",
            { Key.Name: "growthRate" or "lambda" or "r0" } when DiffersAtStart(result.Warnings) =>
                $"{Opening("once")} the uninfected have settled, the infection {(result.GrowsAbove ? "declines" : "grows")} below {place} and {(result.GrowsAbove ? "grows" : "declines")} above it. "
                + "That does not hold for an outbreak now, whose threshold is that of startGrowthRate.",
            { Key.Name: "growthRate", Level: 0 } => $"{Opening("the population")} breaks even at {place}: it "
                + (result.GrowsAbove ? "declines below that value and grows above it." : "grows below that value and declines above it."),
            _ => $"{Opening(result.Key.Label)} is {Number(result.Level, 7)} at {place}, and {(result.GrowsAbove ? "higher" : "lower")} above that value.",
        };
    }

    private static string IfFrozen(double at, TimeKind time) =>
        $"If the rates stay as they are at {(time == TimeKind.Discrete ? "step" : "time")} {Number(at, 7)}";

    private static string Pace(Estimate lambda, Model model) => lambda.Value is > 0.1 and < 2
        ? $" by {Percent(Math.Abs(lambda.Value - 1), lambda.Error)} per {Unit(model)}"
        : "";

    private static string Settles(Equilibrium? equilibrium, Model model) => equilibrium is { Size.Value: > 0 and < double.PositiveInfinity }
        ? $"; with crowding, the deterministic model has {(equilibrium.IsStable ? "a stable" : "an unstable")} equilibrium of {Short(equilibrium.Size)}{(model.Time == TimeKind.Pulsed ? " just after a pulse" : "")}"
        : "";
}
