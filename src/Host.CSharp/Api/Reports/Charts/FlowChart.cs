using System.Globalization;
using System.Text.RegularExpressions;
using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace PopFun.Reports;

/// <summary>The compartments as boxes, in a row for each population, with an arrow for each flow.</summary>
internal static partial class FlowChart
{
    /// <summary>Past these the arrows are a tangle.</summary>
    private const int MostCompartments = 30, MostFlows = 90;

    private const int MostColumns = 6;
    private const double HalfWidth = 30, HalfHeight = 18, RowHeight = 170, Stub = 38, LetterWidth = 6.6;

    /// <summary>Null where there are no flows, or too many.</summary>
    public static Chart? Of(Model model)
    {
        if (model.Compartments.Count > MostCompartments || model.Flows.Count is 0 or > MostFlows)
            return null;
        var flows = model.Flows.Where(flow => flow.From != flow.To).ToArray();
        var rows = Populations(model.Compartments, flows).SelectMany(population => population.Chunk(MostColumns)).ToArray();
        var height = rows.Length * RowHeight;
        var chart = new Chart("The flows between compartments", height + 60) { IsDiagram = true };
        // One unit is about a pixel both ways.
        (chart.Plot.PlotAreaBorderThickness, chart.Plot.PlotMargins) = (new(0), new(0));
        chart.Plot.Axes.Add(new LinearAxis { Position = AxisPosition.Bottom, IsAxisVisible = false, Minimum = 0, Maximum = Chart.Width - 36 });
        chart.Plot.Axes.Add(new LinearAxis { Position = AxisPosition.Left, IsAxisVisible = false, Minimum = -height, Maximum = 0 });

        var pitch = (Chart.Width - 36) / Math.Max(3, rows.Max(row => row.Length));
        var places = rows.SelectMany((row, down) => row.Select((name, across) =>
            (name, new ScreenVector((Chart.Width - 36) / 2 + pitch * (across - (row.Length - 1) / 2.0), -RowHeight * (down + 0.5))))).ToDictionary();
        foreach (var kind in flows.GroupBy(flow => flow.IsNew).OrderByDescending(kind => kind.Key))
        {
            var line = kind.Key ? chart.AddLine([], Palette.Vermilion, "New infections", LineStyle.Dash) : chart.AddLine([], Palette.Blue, "Other flows");
            line.StrokeThickness = 1.6;
            foreach (var alike in kind.GroupBy(flow => (flow.From, flow.To)))
                AddFlow(chart, line, [.. alike], places, pitch);
        }
        var infected = model.Infected;
        foreach (var (name, place) in places)
        {
            chart.Plot.Annotations.Add(new RectangleAnnotation
            {
                MinimumX = place.X - HalfWidth,
                MaximumX = place.X + HalfWidth,
                MinimumY = place.Y - HalfHeight,
                MaximumY = place.Y + HalfHeight,
                Fill = OxyColor.Interpolate(OxyColors.White, Palette.Vermilion, infected.Contains(name) ? 0.22 : 0),
                Stroke = Palette.Ink,
                StrokeThickness = 1.5,
                Text = Chart.Label(name, 8),
            });
        }
        return chart;
    }

    /// <summary>The compartments between which individuals can pass, such as hosts or vectors, each in the order of the model.</summary>
    private static IEnumerable<string[]> Populations(IReadOnlyList<string> names, Flow[] flows)
    {
        var leaders = names.ToDictionary(name => name);
        string Leader(string name) => leaders[name] == name ? name : Leader(leaders[name]);
        foreach (var flow in flows)
        {
            if (flow is { From: { } from, To: { } to })
                leaders[Leader(to)] = Leader(from);
        }
        return names.GroupBy(Leader).Select(population => population.ToArray());
    }

    private static string Rounded(Match number) => Wording.Number(double.Parse(number.Value, CultureInfo.InvariantCulture), 3);

    /// <summary>Such as what is left of 1 / 7 once it has been read.</summary>
    [GeneratedRegex(@"(?<![\w.])[0-9]+\.[0-9]{7,}(e[-+]?[0-9]+)?")]
    private static partial Regex LongNumber();

    private static void AddFlow(Chart chart, LineSeries line, Flow[] flows, Dictionary<string, ScreenVector> places, double pitch)
    {
        var (from, to) = (places[flows[0].From ?? flows[0].To!], places[flows[0].To ?? flows[0].From!]);
        var chord = to - from;
        var isNext = chord.Y == 0 && chord.X > 0 && chord.X < 1.5 * pitch;
        // Flows from outside come from above, and those that leave go down. Any but a step to the right bends to its left.
        (from, to) = (from + new ScreenVector(0, flows[0].From is null ? HalfHeight + Stub : 0), to - new ScreenVector(0, flows[0].To is null ? HalfHeight + Stub : 0));
        var bulge = isNext || chord.Length == 0 ? default : new ScreenVector(-chord.Y, chord.X) * (Math.Min(120 + 0.25 * chord.Length, 300) / chord.Length);
        ScreenVector At(double share) => from + (to - from) * share + bulge * (share * (1 - share));
        bool IsInBox(ScreenVector point, string? name) =>
            name is not null && Math.Abs(point.X - places[name].X) <= HalfWidth + 1 && Math.Abs(point.Y - places[name].Y) <= HalfHeight + 1;
        LifeCycleChart.AddArrow(
            chart, line, [.. Enumerable.Range(0, 201).Select(step => At(step / 200.0)).Where(point => !IsInBox(point, flows[0].From) && !IsInBox(point, flows[0].To))]);

        var rate = string.Join(" + ", flows.Select(flow => LongNumber().Replace(flow.Rate, Rounded).Replace(" * ", "·", StringComparison.Ordinal).Replace(" / ", "/", StringComparison.Ordinal)));
        var room = (isNext ? pitch - 2 * HalfWidth : pitch) - 8;
        var isBelow = flows[0].To is null || bulge.Y < 0;
        var anchor = flows[0].From is null ? from : flows[0].To is null ? to : At(0.5);
        chart.Plot.Annotations.Add(new TextAnnotation
        {
            Text = rate.Length * LetterWidth <= room ? Chart.Label(rate) : $"flow {string.Join(", ", flows.Select(flow => flow.Number))}",
            TextPosition = new(anchor.X, anchor.Y + (isBelow ? -4 : 5)),
            TextVerticalAlignment = isBelow ? VerticalAlignment.Top : VerticalAlignment.Bottom,
            FontSize = 12,
            StrokeThickness = 0,
            Padding = new(0),
            ClipByXAxis = false,
            ClipByYAxis = false,
        });
    }
}
