using System.Reflection;

namespace PopFun.Reports;

/// <summary>The warnings, and how the numbers were obtained, in words fit for a paper.</summary>
internal static class MethodsSection
{
    private const string Seasonal = "Bacaër (2009)", Random = "Bacaër & Khaladi (2013)", Pulsed = "Nagaev, Nedorezov & Vakhtel (1999)";

    public static void Write(Html page, ReportData found)
    {
        Notes(page, found);
        var quantities = Wording.Quantities(found.Analysis, found.Model)
            .Concat(found.Extinction is { } extinction ? Wording.Quantities(extinction with { Survival = [] }, found.Model) : []).ToArray();
        page.Add("h2", "Methods");
        page.Add("p", $"{Definitions(found)} {Obtained(found)} {Wording.Caveat(quantities.Any(each => each.Estimate.IsSampled))}");
        page.Add("p", Individuals(found));
        var version = typeof(Report).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()?.InformationalVersion.Split('+')[0];
        var tolerance = found.Options.Tolerance is { } asked ? $" and a tolerance of {Wording.Number(asked, 3)}" : "";
        page.Add("p", $"Computed with PopFun {version}, with seed {found.Options.Seed}{tolerance}.");
    }

    private static void Notes(Html page, ReportData found)
    {
        IEnumerable<Warning> warnings = [
            .. found.Analysis.Warnings, .. found.Paths?.Warnings ?? [], .. found.Sensitivity?.Warnings ?? [], .. found.Extinction?.Warnings ?? [],
        ];
        // The verdict has already said that the mean misleads. A code that several questions raise is told once.
        var notes = warnings.Where(warning => warning.Code != "mean-misleads" && !found.Omissions.Any(omission => omission.EndsWith(warning.Message, StringComparison.Ordinal)))
            .DistinctBy(warning => warning.Code == "not-converged" ? warning.Message : warning.Code)
            .Select(warning => warning.Message).Take(20)
            .Concat(found.Omissions.Select(omission => $"Left out. {omission}")).ToArray();
        page.Add("h2", notes.Length > 0 ? "Notes" : null);
        page.AddList(notes);
    }

    private static string Definitions(ReportData found)
    {
        var model = found.Model;
        if (model.Time == TimeKind.Pulsed)
            return $"The model is that of {Pulsed}: deaths in continuous time, and births at pulses. The growth rate r and R0 are those of a lone individual.";
        var rate = model.IsRandom ? "the almost sure rate of growth of the population (its Lyapunov exponent)"
            : $"the long-run rate of growth of the population{(model.Period is null ? "" : $" through its seasons, as in {Seasonal}")}";
        var r0 = found.Analysis.R0 is null ? "" : $" R0 is the number by which all births must be divided to make r zero, as in {Random}.";
        return $"The growth rate r is {rate}, per {Wording.Unit(model)}.{r0}";
    }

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
        "generating-functions" => "from generating functions, run backwards in time",
        "truncation" => "from a Markov chain on the population's size, with its truncation counted in the error",
        "differences" => "by extrapolated differences",
        "sampling" => "by sampling independent paths of the environment",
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
