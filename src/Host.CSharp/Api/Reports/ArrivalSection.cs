using OxyPlot.Axes;

namespace PopFun.Reports;

/// <summary>When an arrival is most dangerous: the chance of emergence against its date, in a seasonal model that grows.</summary>
internal static class ArrivalSection
{
    private const int Dates = 24, SampledDates = 12;

    public static void Write(Html page, ReportData found)
    {
        var model = found.Model;
        if (model is not { Time: TimeKind.Continuous, Period: { } period } || found.Extinction is not { Regime: Regime.Supercritical })
            return;
        var count = model.IsRandom ? SampledDates : Dates;
        var chances = found.Ask("The chance of emergence by date", 5e-3, run => Enumerable.Range(0, count)
            .Select(date => period * date / count).TakeWhile(_ => !run.CancellationToken.IsCancellationRequested)
            .Select(time => (At: time, Estimate: model.StartingAt(time).Ask(Question.Of("emergenceProbability"), run).Number("emergenceProbability"))).ToArray());
        if (chances is null || chances.Any(point => point.Estimate is null))
            return;
        var (safest, worst) = (chances.MinBy(point => point.Estimate!.Value), chances.MaxBy(point => point.Estimate!.Value));
        string Told((double At, Estimate? Estimate) point) => $"{Wording.Percent(point.Estimate!.Value, point.Estimate.Error)} at time {Wording.Number(point.At, 3)}";
        var chart = new Chart("The chance of emergence against the date of arrival", 300);
        chart.AddAxis(AxisPosition.Bottom, $"{Curves.TimeTitle(model)} of arrival, within the period");
        chart.AddAxis(AxisPosition.Left, "Chance of emergence").Minimum = 0;
        chart.AddEstimates([.. chances, (period, chances[0].Estimate)]);
        page.Add("h2", "The date of arrival");
        page.Add("p", $"Of {count} dates, the chance that the initial population takes hold is highest, {Told(worst)}, and lowest, {Told(safest)}.");
        page.AddFigure(chart, "The chance that the initial population and its descendants never die out, if it arrives at each time of the period.");
    }
}
