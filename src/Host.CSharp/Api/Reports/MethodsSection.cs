using System.Reflection;

namespace PopFun.Reports;

/// <summary>The warnings, and how the numbers were obtained, in words fit for a paper.</summary>
internal static class MethodsSection
{
    private const string Seasonal = "Bacaër (2009)", Random = "Bacaër & Khaladi (2013)", Pulsed = "Nagaev, Nedorezov & Vakhtel (1999)";

    /// <summary>A model with a trend has nothing <paramref name="found"/> of its long run.</summary>
    public static void Write(Html page, ReportData? found, VerdictData verdict, Inquiry inquiry, IEnumerable<Warning> others)
    {
        Notes(page, inquiry.Omissions, [
            .. found?.Analysis.Warnings ?? [], .. verdict.Warnings, .. others, .. found?.Paths?.Warnings ?? [], .. found?.Sensitivity?.Warnings ?? [], .. found?.Extinction?.Warnings ?? [],
        ]);
        page.Add("h2", "Methods");
        if (found is not null)
        {
            var quantities = Wording.Quantities(found.Analysis, found.Model)
                .Concat(found.Extinction is { } extinction ? Wording.Quantities(extinction with { Survival = [] }, found.Model) : []).ToArray();
            page.Add("p", $"{Definitions(found)} {Obtained(found)} {Wording.Caveat(quantities.Any(each => each.Estimate.IsSampled))}");
            page.Add("p", Individuals(found));
        }
        page.Add("p", verdict.Ranges is { } ranges ? Ranges(ranges) : null);
        page.Add("p", Risk(verdict));
        var version = typeof(Report).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()?.InformationalVersion.Split('+')[0];
        var tolerance = inquiry.Options.Tolerance is { } asked ? $" and a tolerance of {Wording.Number(asked, 3)}" : "";
        page.Add("p", $"Computed with PopFun {version}, with seed {inquiry.Options.Seed}{tolerance}.");
    }

    private static void Notes(Html page, IReadOnlyList<string> omissions, IEnumerable<Warning> warnings)
    {
        // The verdict has already said that the mean misleads, or that the years are few. A code that several questions raise is told once.
        var notes = warnings.Where(warning => warning.Code is not ("mean-misleads" or "few-years") && !omissions.Any(omission => omission.EndsWith(warning.Message, StringComparison.Ordinal)))
            .DistinctBy(warning => warning.Code == "not-converged" ? warning.Message : warning.Code)
            .Select(warning => warning.Message).Take(20)
            .Concat(omissions.Select(omission => $"Left out. {omission}")).ToArray();
        page.Add("h2", notes.Length > 0 ? "Notes" : null);
        page.AddList(notes.Select(note => Wording.WithFlags(note)!));
    }

    private static string Definitions(ReportData found)
    {
        var model = found.Model;
        if (model.Time == TimeKind.Pulsed)
            return $"The model is that of {Pulsed}: deaths in continuous time, and births at pulses. The growth rate r and R0 are those of a lone individual.";
        var rate = Wording.IsStochastic(model) ? "the stochastic growth rate, log λs: the rate that almost every future has in the long run"
            : model.IsRandom ? "the almost sure rate of growth of the population (its Lyapunov exponent)"
            : $"the long-run rate of growth of the population{(model.Period is null ? "" : $" through its seasons, as in {Seasonal}")}";
        var r0 = found.Analysis.R0 is null ? "" : $" R0 is the number by which all births must be divided to make r zero, as in {Random}.";
        return $"The growth rate r is {rate}, per {Wording.Unit(model)}.{r0}";
    }

    private static string Ranges(UncertaintyResult ranges)
    {
        string?[] methods = [
            ranges.EffectiveDraws is { } effective
                ? $"Uncertain parameters were drawn from their posterior, by importance sampling or tempered sequential Monte Carlo (effective sample size {Wording.Whole(effective)})."
                : ranges.Parameters.Count > 0 ? "Uncertain parameters were drawn once for each model." : null,
            ranges.Years is not null ? "The years were taken as a sample: each draw adds Student's t times the jackknife's standard error, from leaving out each year in turn." : null,
            ranges switch
            {
                { Individuals: null } => null,
                { Years: null } => "The fates of the census were drawn from their Dirichlet posterior with Jeffreys's prior, and offspring by the Bayesian bootstrap."
                    + (ranges.YearsLeftOut ? " The rates of all years were the prior of each year's own." : ""),
                _ => "That error already holds the sampling of individuals, and was not allowed to be smaller than that alone.",
            },
        ];
        return $"The 95% ranges are the 2.5% and 97.5% points of {Wording.Whole(ranges.Draws - ranges.Failed)} draws. {string.Join(' ', methods.OfType<string>())}";
    }

    private static string? Risk(VerdictData verdict) => verdict.Paths is null ? null
        : $"The risk is the share of simulated paths that have been under the threshold at a whole time (quasi-extinction), {(Wording.WithoutIndividuals(verdict.Warnings) == "" ? "with" : "without")} the chance of single births and deaths."
            + (verdict.Band is null ? "" : " Its band comes from following such paths in each of many models that the data allow.");

    private static string Obtained(ReportData found)
    {
        (string Subject, string? Method)[] uses = [
            ("r", found.Analysis.GrowthRate.Method), ("R0", found.Analysis.R0?.Method), ("the sensitivities", found.Sensitivity?.Method),
            ("the moment function", found.Moments?[1].Estimate?.Method), ("the chance of extinction", found.Extinction?.Probability?.Method),
            ("the survival curve", found.Extinction?.Survival is [.., var last] ? last.Probability.Method : null),
        ];
        var clauses = uses.Where(use => use.Method is not null).GroupBy(use => use.Method!, use => use.Subject).Select(group =>
        {
            var subjects = group.ToArray();
            var list = subjects.Length == 1 ? subjects[0] : $"{string.Join(", ", subjects[..^1])} and {subjects[^1]}";
            return $"{list} {Explain(group.Key)}";
        });
        return $"We obtained {string.Join("; ", clauses)}.";
    }

    private static string Explain(string method) => method switch
    {
        "structure" => "from the model's structure and the theorems that apply to it",
        "closed-form" => "in closed form",
        "perron-root" => "from the dominant eigenvalue, bracketed by the Collatz-Wielandt bounds",
        "floquet" => "by integrating the equations over one period (Floquet theory)",
        "collocation" => "by polynomial collocation, refined until successive answers agreed",
        "runge-kutta" => "by integrating the full equations with a Runge-Kutta method, at two tolerances",
        "taylor" => "by integrating the full equations with Taylor series, of two orders",
        "fixed-point" => "by following the path from the start, and finishing with Newton's method",
        "projection" => "by projecting the shares of the stages until they repeat",
        "generating-functions" => "from generating functions, run backwards in time",
        "truncation" => "from a Markov chain on the population's size, with its truncation counted in the error",
        "differences" => "by extrapolated differences",
        "sampling" => "by sampling independent paths of the environment",
        "tau-leaping" => "by sampling paths of individuals, with leaps between large compartments",
        "weighted-paths" => "from populations of weighted paths with resampling",
        _ => $"by the method of {method}",
    };

    private static string? Individuals(ReportData found) => found.Model.Time switch
    {
        _ when found.Extinction is null => null,
        TimeKind.Pulsed => null,
        TimeKind.Discrete => "For extinction, individuals are independent given the environment. Where the model's events do not say otherwise, "
            + "each survives or moves with the chances in its column, and has a Poisson number of offspring.",
        _ => "For extinction, individuals are independent given the environment. Where the model's events do not say otherwise, "
            + "births, moves and deaths come singly at the model's rates.",
    };
}
