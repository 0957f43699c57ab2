using Microsoft.FSharp.Collections;
using Microsoft.FSharp.Core;

namespace PopFun;

/// <summary>The core's results as C# records, and requests the other way. Each enum lists its union's cases in order.</summary>
internal static class Conversions
{
    public static Estimate ToApi(this Core.Estimate estimate) =>
        new(estimate.Value, estimate.Error, estimate.Method.Name, estimate.Method.IsSampled, estimate.Converged);

    public static Estimate? ToApi(this Core.Answer<Core.Estimate> answer) => answer.OrNull()?.ToApi();

    public static IReadOnlyList<Warning> ToApi(this FSharpList<Core.Warning> warnings) => warnings.Map(each => new Warning(each.Code, each.Message));

    public static Problem ToApi(this Core.Problem problem) =>
        new(problem.Place, problem.Cause, problem.Remedy) { Code = problem.Code, Setting = problem.Setting?.Value };

    public static IReadOnlyList<Problem> ToApi(this FSharpList<Core.Problem> problems) => problems.Map(ToApi);

    public static AnalysisResult ToApi(this Core.AnalysisResult result) => new(
        result.GrowthRate.ToApi(), result.Lambda.ToApi(), result.R0.ToApi(), (Verdict)result.Verdict.Tag,
        result.MeanGrowthRate.ToApi(), result.MeanR0.ToApi(), result.BreakEven.ToApi(), result.GenerationTime.ToApi(),
        result.Moments.Map(moment => new Moment(moment.Order, moment.Rate.ToApi())),
        result.Bootstrap.OrNull() is { } ranges ? new(ranges.Resamples, ranges.GrowthRate.ToApi(), ranges.R0?.Value.ToApi()) : null,
        result.CycleGrowth.ToApi(),
        result.Structure.OrNull()?.Map(season =>
            new SeasonStructure(season.Environment, season.Stages.Copy(), season.Shares.Copy(), season.ReproductiveValue.Copy())),
        result.Profile.OrNull()?.Map(phase => new Phase(phase.Time, phase.Structure.Copy(), phase.ReproductiveValue.Copy())),
        result.Ages.Copy(), result.Entropy.ToApi(), result.ReproductivePotential.ToApi(),
        result.NextGeneration.OrNull() is { } next ? new(next.States.Copy(), next.Matrix.ToArray()) : null,
        result.DampingRatio.ToApi(),
        result.Equilibrium.OrNull()?.ToApi(),
        result.Warnings.ToApi())
    {
        Equilibria = result.Equilibria.OrNull()?.Map(ToApi),
        Outlook = result.Outlook.OrNull() is { } own
            ? new(own.Start, own.Counted.Copy(), (PathFate)own.Fate.Tag, own.Size.ToApi(), own.Period, own.Range?.Value.ToApi(), own.IsMereCrowding)
            : null,
    };

    private static Equilibrium ToApi(this Core.Equilibrium equilibrium) => new(equilibrium.Size.ToApi(), equilibrium.IsStable);

    public static SensitivityResult ToApi(this Core.SensitivityResult result) => new(
        Enum.TryParse<Quantity>(result.Key, ignoreCase: true, out var named) ? named : Quantity.Other, result.Value.ToApi(),
        result.Environments.Map(each => new EnvironmentDerivatives(each.Environment, each.Tables.Map(ToApi), each.Events.Map(ToApi))),
        result.Overall.Map(ToApi), result.Parameters.Map(each => new Influence(each.Item1, each.Item2.ToApi())),
        result.Switching?.Value.ToApi(), result.Age.Map(ToApi),
        result.Ranking.Map(ToApi),
        result.Method.Name, result.Converged, result.Warnings.ToApi())
    {
        Key = Key.Column(result.Key),
        Flows = result.Flows.Map(ToApi),
        Groups = result.Groups.Map(ToApi),
        Links = result.Links.Map(ToApi),
        Elements = new StoredList<Influence>([.. result.Parameters.IntersectBy(result.Elements, each => each.Item1).Select(each => new Influence(each.Item1, each.Item2.ToApi()))]),
        MattersMost = result.MattersMost?.Value.ToApi(),
        ToMean = result.MeanAndSpread?.Value.Item1.ToApi(),
        ToSpread = result.MeanAndSpread?.Value.Item2.ToApi(),
        ByPhase = result.ByPhase.Map(phase => new PhaseDerivatives(phase.Time, phase.Elasticities.Map(each => KeyValuePair.Create(each.Item1, each.Item2?.Value.ToApi())))),
    };

    public static Influence ToApi(this Core.Influence influence) => new(influence.Name, influence.Derivative.ToApi());

    public static Key ToApi(this Core.Key key) => new(key);

    public static ExtinctionResult ToApi(this Core.ExtinctionResult result) => new(
        result.Probability.ToApi(), result.Rate.ToApi(), result.Theta.ToApi(), (Regime)result.Regime.Tag,
        result.GrowthRate.ToApi(), result.MeanGrowthRate.ToApi(), result.MeanTime.ToApi(),
        result.Survival.Map(each => new Survival(each.Time, each.Probability.ToApi())),
        result.Truncations.Map(each => new Truncation(each.Size, each.Rate.ToApi())),
        result.QuasiStationary.OrNull() is { } settled ? new(settled.Mean.ToApi(), settled.Law.Copy()) : null,
        result.ProbabilityBound.ToApi(), result.Warnings.ToApi());

    public static SimulationResult ToApi(this Core.SimulationResult result) => new(
        new MappedList<Core.Snapshot, Snapshot>([.. result.Series], ToApi), result.Paths, result.Method.Name, result.Generations.Copy(),
        result.GenerationEstimate.ToApi(), result.Warnings.ToApi())
    { Drawn = result.Drawn.Copy(), Peaks = result.Peaks.Map(peak => new PathPeak(peak.Stages.Copy(), peak.Time, peak.Size)) };

    public static PathPoint ToApi(this Core.PathPoint point) => new(point.Time, point.Total, Named(point.Stages), Named(point.Flows));

    private static ValueDictionary<double> Named(IEnumerable<Tuple<string, double>> amounts) => new(amounts.Select(each => KeyValuePair.Create(each.Item1, each.Item2)));

    public static Row<T> ToApi<T>(this Core.AnsweredRow<T> row, IReadOnlyList<Quantity> quantities)
    {
        var key = row.Key.Map(part => new KeyPart<T>(part.Item1, part.Item2));
        var labels = row.Labels.Map(part => new KeyPart<object>(part.Item1, part.Item2.Word?.Value ?? (object)part.Item2.Number!.Value));
        if (row.Outcome.IsError)
            return new(key, null, row.Outcome.ErrorValue.ToApi()) { Labels = labels };
        var answers = new Answers(row.Outcome.ResultValue);
        var listed = quantities.Select(quantity => new Finding(quantity, answers.Number(Key.Named(quantity.ToString()).Name)));
        return new(key, new(answers, new StoredList<Finding>([.. listed])), []) { Labels = labels };
    }

    public static Core.AnalysisRequest ToCore(this AnalysisRequest request) =>
        new(request.Moments.ToFSharp(), request.Phases.ToOption(), request.Bootstrap.ToOption(), request.Details);

    public static Core.ExtinctionRequest ToCore(this ExtinctionRequest request) =>
        new(request.Times.ToFSharp(), request.Truncations.ToFSharp());

    public static Core.SimulationRequest ToCore(this SimulationRequest request) => new(
        request.Until, request.Step, request.Paths, request.Individuals is true, request.Individuals is false, request.Below.ToOption(),
        request.After, request.BestEstimate, request.Count.ToFSharp(), request.Generations.ToOption());

    private static Interval ToApi(this Tuple<double, double> ends) => new(ends.Item1, ends.Item2);

    private static Derivative ToApi(this Core.Derivative derivative) => new(derivative.Sensitivity, derivative.Elasticity, derivative.Error);

    private static Derivative? ToApi(this FSharpOption<Core.Derivative>? derivative) => derivative?.Value.ToApi();

    private static DerivativeTable ToApi(this Core.DerivativeTable table) =>
        new(table.Part, table.RowNames.Copy(), table.ColumnNames.Copy(), table.Cells.Map(row => row.Map(ToApi)));

    private static GroupSnapshot ToApi(this Core.GroupSnapshot group) =>
        new(group.Name, group.Stages.Copy(), group.Mean, group.Error, group.Occupied, group.Below?.Value);

    private static Snapshot ToApi(this Core.Snapshot snapshot) => new(
        snapshot.Time, snapshot.Mean, snapshot.LogMean, snapshot.Error, snapshot.Stages.Map(each => new StageMean(each.Item1, each.Item2)),
        snapshot.Quantiles.Map(each => new Quantile(each.Item1, each.Item2)), snapshot.Extinct, snapshot.Below?.Value,
        snapshot.Deterministic?.Value)
    { Flows = Named(snapshot.Flows), EffectiveR = snapshot.EffectiveR?.Value, Groups = snapshot.Groups.Map(ToApi) };
}
