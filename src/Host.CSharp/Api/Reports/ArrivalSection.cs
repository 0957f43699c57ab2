using OxyPlot.Axes;

namespace PopFun.Reports;

/// <summary>When an arrival is most dangerous: the chances of emergence and of an outbreak against its date, in a seasonal model.</summary>
internal static class ArrivalSection
{
    private const int Dates = 24, SampledDates = 12, OutbreakPaths = 1000;

    /// <summary>For a population that grows.</summary>
    public static void Write(Html page, ReportData found)
    {
        var model = found.Model;
        if (model is not { Time: TimeKind.Continuous, Period: not null } || found.Extinction is not { Regime: Regime.Supercritical })
            return;
        var count = model.IsRandom ? SampledDates : Dates;
        var chances = found.Ask("The chance of emergence by date", 5e-3, run => ByDate(model, Question.Of("emergenceProbability"), count, run));
        if (chances is null || chances.Any(point => point.Estimate is null))
            return;
        page.Add("h2", "The date of arrival");
        page.Add("p", $"Of {count} dates, the chance that the initial population takes hold is {Extremes(chances)}.");
        page.AddFigure(
            Figure(model, "emergence", chances), "The chance that the initial population and its descendants never die out, if it arrives at each time of the period.");
    }

    /// <summary>For an infection, whether or not it can last; and for any other population, where cases are given.</summary>
    public static void WriteOutbreak(Html page, Model model, Question settings, Inquiry inquiry)
    {
        if (model is not { Time: TimeKind.Continuous, Period: not null } || (model.Infected.Count == 0 && settings.Cases is null))
            return;
        // With a size to fall under, the count and the time are those of the risk.
        var question = (settings.Below is null ? settings.About("outbreakProbability") : Question.Of("outbreakProbability")) with
        {
            Cases = settings.Cases,
            Paths = settings.Paths ?? OutbreakPaths,
        };
        var chances = inquiry.Ask("The chance of an outbreak by date", null, run => ByDate(model, question, Dates, run));
        if (chances is null || chances.Any(point => point.Estimate is null))
            return;
        var outbreak = Wording.OutbreakOf(question, model);
        page.Add("h2", "An outbreak, by the date of arrival");
        page.Add("p", chances.All(point => point.Estimate!.Value == 0)
            ? $"At each of {Dates} dates, the chance of {outbreak} is {Wording.SampledChance(chances[0].Estimate!)}."
            : $"Of {Dates} dates, the chance of {outbreak} is {Extremes(chances)}.");
        if (chances.Any(point => point.Estimate!.Value > 0))
            page.AddFigure(Figure(model, "an outbreak", chances), $"The chance of {outbreak}, if the first cases arrive at each time of the period.");
    }

    private static (double At, Estimate? Estimate)[] ByDate(Model model, Question question, int count, RunOptions run) =>
    [
        .. Enumerable.Range(0, count).Select(date => model.Period!.Value * date / count).TakeWhile(_ => !run.CancellationToken.IsCancellationRequested)
            .Select(time => (time, model.StartingAt(time).Ask(question, run).Number(question.Keys()[0].Name))),
    ];

    private static string Extremes((double At, Estimate? Estimate)[] chances)
    {
        static string Told((double At, Estimate? Estimate) point) => $"{Wording.SampledChance(point.Estimate!)} at time {Wording.Number(point.At, 3)}";
        return $"highest, {Told(chances.MaxBy(point => point.Estimate!.Value))}, and lowest, {Told(chances.MinBy(point => point.Estimate!.Value))}";
    }

    private static Chart Figure(Model model, string subject, (double At, Estimate? Estimate)[] chances)
    {
        var chart = new Chart($"The chance of {subject} against the date of arrival", 300);
        chart.AddAxis(AxisPosition.Bottom, $"{Curves.TimeTitle(model)} of arrival, within the period");
        chart.AddAxis(AxisPosition.Left, $"Chance of {subject}").Minimum = 0;
        chart.AddEstimates([.. chances, (model.Period!.Value, chances[0].Estimate)]);
        return chart;
    }
}
