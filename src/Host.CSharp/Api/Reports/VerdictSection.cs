using OxyPlot;
using OxyPlot.Axes;

namespace PopFun.Reports;

/// <summary>The top of the page, for a reader who may read no further.</summary>
internal static class VerdictSection
{
    /// <summary>About as many trials as stand behind a band, which sets how near 0 or 100% a chance is quoted.</summary>
    private const int BandTrials = 400;

    private const string AsWritten =
        "From here on, the numbers take the parameters as they are written, even where they are called best estimates. If those are only a first guess, report the model that popfun calibrate --format yaml writes.";

    /// <summary>Without <paramref name="longRun"/>, as under a trend, the risk or the paths are the verdict, and <paramref name="refusal"/> says why.</summary>
    public static void Write(Html page, Model model, VerdictData found, ReportData? longRun, Problem? refusal)
    {
        var ranges = found.Ranges?["growthRate"] is null ? null : found.Ranges;
        page.Add("p", model.HasPosterior && found.Ranges is null ? AsWritten : null, "caution");
        if (longRun is not null)
            page.Add("p", ranges is null ? Wording.Summary(longRun.Analysis, model) : Wording.Summary(ranges, model), "verdict");
        if (found.Course is { } course)
            page.Add("p", Wording.Summary(course.Result, course.Request, model), "verdict");
        page.Add("p", Risk(model, found), longRun is null ? "verdict" : "risk");
        if (found.IsInDoubt && ((longRun is not null && ranges is null) || (found.Paths is not null && found.Band is null)))
            page.Add("p", "A range that the data leave could not be worked out, as the notes explain. Without it, the numbers look surer than they are.", "caution");
        if ((longRun is null ? found.Ranges : ranges) is { } table)
            Ranges(page, model, table);
        if (found.Curve is { Series.Count: > 1 } curve && found.Paths is { } paths)
        {
            var band = found.Band is not null ? "The band holds 95% of the risks that the data allow." : "The band is the error of sampling paths: the model's numbers are taken as exact.";
            page.AddFigure(RiskChart(model, curve, found.Band, paths), $"The chance that {Wording.Counted(model, paths)} has been under {Wording.Number(paths.Below ?? 0, 7)}{Wording.Since(paths.After)} by each time. {band}");
        }
        if (longRun is null)
        {
            page.Add("p", Wording.WithFlags($"There is no growth rate r or R0. {refusal?.Cause}"));
            if (found.Course is not null)
            {
                page.Add("p", found.IsInDoubt && !model.HasDraws ? "The paths take the best estimates as exact. Other rates that the data allow may give another answer." : null, "caution");
                page.Add("p", Wording.WithFlags(Wording.DefaultStart(model)), "caution");
            }
            return;
        }
        string?[] sequel = [Wording.BreakEven(longRun.Analysis), Wording.WhatR0Counts(longRun.Analysis, model), longRun.Extinction is { } fate ? Wording.Summary(fate, model, found.IsInDoubt) : null];
        page.Add("h2", model.HasPosterior ? "With the parameters as written, not as fitted" : found.IsInDoubt ? "If the best estimates are right" : null);
        page.Add("p", model.HasPosterior && found.Ranges is not null ? AsWritten : null, "caution");
        page.Add("p", ranges is null ? null : Wording.Growth(longRun.Analysis, model));
        page.Add("p", Wording.MisleadingMean(longRun.Analysis, model), "caution");
        foreach (var sentence in sequel)
            page.Add("p", sentence);
        if (longRun.Extinction is not null)
            page.Add("p", Wording.WithFlags(Wording.DefaultStart(model)), "caution");
    }

    private static string? Risk(Model model, VerdictData found)
    {
        if (found.Paths is not { } paths || found.Risk?.Number("risk") is not { } risk)
            return null;
        var (subject, size) = (Wording.Counted(model, paths), Wording.Number(paths.Below ?? 0, 7));
        var start = found.Curve is { Series: [var first, ..] } ? !model.HasPosterior ? $", now {Wording.Mean(first)}," : $", from {Wording.Mean(first)} at the model's start and not from the last observation," : "";
        if (found.Risk.Warnings.Any(warning => warning.Code == "starts-below"))
            return $"{Wording.Sentence(subject)}{start} starts under {size}, so there is no risk to speak of. Give the model its starting population.";
        var within = $"under {size} {Wording.Window(paths.After, paths.Until, model)}";
        var without = Wording.WithoutIndividuals(found.Risk.Warnings);
        if (!risk.IsSampled && !found.IsInDoubt)
            return $"{Wording.Sentence(subject)}{start} {(risk.Value > 0.5 ? "falls" : "does not fall")} {within}{without}, if the model's numbers are exact.";
        var (chance, best) = ($"chance that {subject}{start} falls {within} is", Wording.Chance(risk.Value, found.IsInDoubt ? BandTrials : 3 / risk.Error));
        if (found.Band is not [.., var last])
            return $"The {chance} {best}{without}, if the model's numbers are exact.";
        var (low, high) = (Wording.Chance(last.Low, BandTrials), Wording.Chance(last.High, BandTrials));
        var range = low == high ? $"It stays {(low.Contains(' ', StringComparison.Ordinal) ? "" : "at ")}{low} over the data's 95% range" : $"The data allow anything from {low} to {high}";
        return $"With the doubt counted, the {chance} {Wording.Chance(last.Mean, BandTrials)}{without}. {(!model.HasPosterior ? "At the best estimates" : "With the parameters as written")} it is {best}. {range}.";
    }

    private static void Ranges(Html page, Model model, UncertaintyResult ranges)
    {
        page.AddTable(
            null, ["", ranges.Observations is null ? "Best estimate" : "Posterior median", "95% range"],
            from key in ranges.Keys
            let range = ranges[key.Name]
            where range is not null
            select new[] { Wording.Name(key, model), Wording.End(ranges.Observations is null ? range.Estimate?.Value : range.Median, range), $"{Wording.End(range.Low, range)} to {Wording.End(range.High, range)}" });
        if (Wording.ForecastTable(ranges) is var (title, rows))
            page.AddTable(title, rows[0], rows.Skip(1));
        var unseen = ranges.Warnings.Any(warning => warning.Code == "few-years") ? " A catastrophe that was never observed is in no range." : "";
        page.Add("p", Wording.Sources(ranges) + unseen, "aside");
        page.Add("p", Wording.MostInfluential(ranges));
    }

    private static Chart RiskChart(Model model, SimulationResult curve, IReadOnlyList<RiskPoint>? band, SimulationRequest paths)
    {
        var chart = new Chart("The risk through time", 320);
        chart.AddAxis(AxisPosition.Bottom, Curves.TimeTitle(model)).MinimumMajorStep = 1;
        var axis = chart.AddAxis(AxisPosition.Left, $"Chance of having been under {Wording.Number(paths.Below ?? 0, 7)}");
        var series = curve.Series.Where((_, time) => time % (1 + (curve.Series.Count / 1000)) == 0 || time == curve.Series.Count - 1)
            .Select(now => (now.Time, Share: now.Below ?? 0, Error: curve.ShareError(now.Below) ?? 0)).ToArray();
        var spans = band?.Select(point => (point.Time, point.Low, point.High)).ToArray()
            ?? [.. series.Select(now => (now.Time, Math.Max(0, now.Share - now.Error), Math.Min(1, now.Share + now.Error)))];
        (axis.Minimum, axis.Maximum) = (0, 1.02 * Math.Clamp(1.2 * Math.Max(spans[^1].High, series[^1].Share), 0.05, 1));
        axis.LabelFormatter = share => $"{Wording.Number(100 * share, 3)}%";
        chart.AddBand(spans, OxyColor.Interpolate(OxyColors.White, Palette.Blue, 0.2), band is null ? null : "95% range");
        chart.AddLine(series.Select(now => new DataPoint(now.Time, now.Share)), Palette.Blue, band is null ? null : "At the best estimates");
        if (band is not null)
            chart.AddLine(band.Select(point => new DataPoint(point.Time, point.Mean)), Palette.Vermilion, "With the doubt counted in", LineStyle.Dash);
        return chart;
    }
}
