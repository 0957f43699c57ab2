using System.Runtime.CompilerServices;
using PopFun;

namespace Version010;

/// <summary>A program written against version 0.1.0. Never edit it. Its answers are closed forms.</summary>
internal static class Program
{
    public static List<string> WrongAnswers(string models)
    {
        var wrong = new List<string>();
        void Check(bool holds, [CallerArgumentExpression(nameof(holds))] string claim = "")
        {
            if (!holds)
                wrong.Add(claim);
        }
        void Near(double expected, double actual, [CallerArgumentExpression(nameof(actual))] string what = "") =>
            Check(Math.Abs(expected - actual) < 1e-7, $"{what} is {actual}, not {expected}");
        static Rates Scalar(string name, double births, double other) => new(name, births: new[,] { { births } }, survivalOrLosses: new[,] { { other } });

        var options = new RunOptions
        {
            Seed = 3,
            Threads = 1,
            Tolerance = null,
            TimeLimit = TimeSpan.FromMinutes(5),
            CancellationToken = CancellationToken.None,
            Progress = new Progress<NamedEstimate>(),
        };

        // Models made in code.
        Rates good = Scalar("good", 1.5, 0.5), bad = Scalar("bad", 0.25, 0.5);
        var average = Math.Log(1.5) / 2;
        Near(average, Model.Cycle(good, bad).GrowthRate().Value);
        Near(average, Model.Independent([good, bad], weights: [0.5, 0.5]).GrowthRate(options).Value);
        Near(average, Model.Markov([good, bad], chancesByRow: new[,] { { 0.9, 0.1 }, { 0.1, 0.9 } }).StartingIn("bad").GrowthRate().Value);
        Near(Math.Log(2.28125), Model.Independent([good, bad]).MomentRate(order: 2).Value);
        Near(3, Model.Continuous(good).ReproductionNumber().Value);
        Near(0.0625, Model.ContinuousCycle((good, 1), (bad, 3)).StartingAt(0.5).GrowthRate().Value);
        Near(0.375, Model.ContinuousMarkov([good, bad], ratesByRow: new double[,] { { 0, 1 }, { 1, 0 } }).GrowthRate().Value);
        foreach (var litter in new[] { Litter.Fixed(2), Litter.Poisson(2), Litter.Geometric(2), Litter.NegativeBinomial(2, 1), Litter.Table(0, 0, 1) })
            Near(Math.Log(2) - 0.5, Model.Pulsed(interval: 1, mortality: "0.5", offspring: litter).GrowthRate().Value);
        var aged = Model.AgeStructured(oldest: 2, fertility: "1", mortality: "1", period: null);
        Near(1 - Math.Exp(-2), aged.ReproductionNumber().Value);
        Near(Math.Exp(-1), aged.RenewalKernel()(0, 1).Value);
        Check(aged is { HasAges: true, IsRandom: false, Time: TimeKind.Continuous, Unit: null });

        // The eigenvalues are 2 and -1.
        var leslie = Model.Cycle(new Rates("always", new[,] { { 1, 4 }, { 0.5, 0 } }))
            .WithStages("young", "old").WithBirths(rows: ["young"], columns: []).WithPopulation(4, 1);
        AnalysisResult analysis = leslie.Analyze(new AnalysisRequest { Moments = [2], Details = true, Phases = null, Bootstrap = null }, options);
        var (value, error, method, isSampled, converged) = analysis.Lambda;
        Near(2, value);
        Check(error < 1e-9 && method.Length > 0 && !isSampled && converged);
        Near(3, analysis.R0!.Value);
        Near(2, analysis.DampingRatio!.Value);
        Near(-2.0 / 3, analysis.BreakEven!.Value);
        Near(Math.Log2(3), analysis.GenerationTime!.Value);
        Near(Math.Log(4), analysis.Moments[0].Rate.Value);
        Near(0.8, analysis.Structure![0].Shares[0]);
        Near(0, leslie.GrowthRateDividingBirths(divisor: 3).Value);
        Near(1, leslie.Genealogy()[0].Shares.Sum());
        Check(analysis is { Verdict: Verdict.Grows, Equilibrium: null, NextGeneration: not null });
        Check((analysis with { Verdict = Verdict.Critical }).GrowthRate == analysis.GrowthRate);
        Check(new Estimate(Value: 1.25, Error: 0, Method: "mine", IsSampled: false, Converged: true).Rounded(3) == "1.25");
        Near(4, leslie.Describe().Environments[0].Matrices[0].Values[0, 1]);
        Near(2, Model.Parse(leslie.ToYaml()).Analyze().Lambda.Value);

        SensitivityResult sensitivity = leslie.Sensitivity(Quantity.Lambda, options);
        Near(1, sensitivity.Ranking.Sum(each => each.Derivative!.Elasticity));
        Near(2.0 / 3, sensitivity.Environments[0].Tables[0].Cells[0][0]!.Sensitivity);
        Near(Math.Log(2), leslie.Sensitivity().Value.Value);

        var paths = new SimulationRequest { Until = 3, Paths = 10, Individuals = false, Below = 1, Count = ["young"], Generations = null };
        SimulationResult simulation = leslie.Simulate(paths, options);
        Near(32, simulation.Series[^1].Mean);

        // Births at rate b and deaths at rate 2.
        var family = Model.Parse("time: continuous\nparameters: {b: 1}\nenvironments: {e: {births: b, losses: 2}}", new LoadOptions { Initial = [1] });
        ExtinctionResult extinction = family.Extinction(new ExtinctionRequest { Times = [1], Truncations = [1] }, options);
        Near(-1, extinction.Rate!.Value);
        Near(Math.Log(2), extinction.MeanTime!.Value);
        Near(1 / ((2 * Math.E) - 1), extinction.Survival[0].Probability.Value);
        Near(-3, extinction.Truncations[0].Rate.Value);
        Check(extinction.Regime == Regime.StronglySubcritical && family.Parameters["b"] == 1);
        Near(0.5, family.With("b", 4).Extinction().Probability!.Value);
        Near(1 - (1 / ((2 * Math.E) - 1)), family.SizeLaw(time: 1, largestSize: 40).Chances[0]);
        Near(-2, family.MomentMatrix(order: 2)[0, 0]);
        var (parameter, threshold, growsAbove, _) = family.Threshold("b", new Interval(Low: 0.5, High: 5), options);
        Near(2, threshold.Value);
        Check(parameter == "b" && growsAbove);
        Near(2, family.Threshold("b").Threshold.Value);

        var request = new RowRequest { Quantities = [Quantity.R0], Analysis = null, Extinction = null, Shard = new Shard(Index: 1, Count: 1) };
        List<Row<double>> rows = [.. family.Sweep([Axis.Evenly("b", first: 1, last: 3, count: 3)], request, options)];
        Near(1.5, rows[2].Result!.Quantities[0].Estimate!.Value);
        Check(family.Sweep([Axis.Of("b", -1)]).Single() is { Result: null, Problems.Count: > 0, Key: [{ Name: "b", Value: -1 }] });

        // Files.
        var reading = new LoadOptions { Switching = Switching.Independent, Weights = [], BirthRows = ["1"], BirthColumns = [], Transpose = false };
        var table = new TableOptions { Matrices = reading, Where = ["year!=2022"], GroupBy = ["site"], ClonalIsSurvival = false };
        Near(0.4, Batch.Load(Path.Join(models, "plots.csv"), table, request, options).Last().Result!.Quantities[0].Estimate!.Value);
        Near(2, Model.Read(new MemoryStream("1,4\n0.5,0\n"u8.ToArray()), "m.csv").Analyze().Lambda.Value);
        var songbird = Model.Load(Path.Join(models, "songbird.yaml"));
        Check(songbird.Stages.Count == 3 && Model.LoadAll([Path.Join(models, "measles.yaml")]).IsRandom);
        Check(Example.All().Contains(Example.Named("songbird")));
        try
        {
            Model.Parse("environments: {e: {matrix: -1}}").GrowthRate();
            Check(false, "A negative cell is refused.");
        }
        catch (PopFunException refusal)
        {
            Check(refusal.Problems is [Problem(Place: not "", Cause: not "", Remedy: _), ..]);
        }

        // Words and figures.
        string[] texts =
        [
            Wording.Summary(analysis, leslie), Wording.Summary(extinction, family), Wording.Summary(sensitivity),
            Wording.Summary(simulation, paths, leslie), Wording.Name(Quantity.R0), Wording.Name(Verdict.Grows), Wording.Name(Regime.Critical),
            Wording.Number(1.5, digits: 3), Wording.Percent(0.5), Wording.WithError(analysis.Lambda), Wording.Quantities(analysis, leslie)[0].Name,
        ];
        Check(texts.All(text => text.Length > 0));
        Check(Figures.Paths(simulation, leslie).Contains("<svg"));
        Check(Figures.Sweep([.. rows.Select(row => new SweepPoint(row.Key, row.Result!.Quantities[0].Estimate))], "R0").Contains("<svg"));
        Check(Report.Html(songbird, options).Contains("</html>"));
        return wrong;
    }
}
