using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace PopFun.Reports;

/// <summary>A way from one stage to another, or to itself.</summary>
internal sealed record Passage(int From, int To, bool IsBirth);

/// <summary>The stages on a ring, with an arrow for each passage.</summary>
internal static class LifeCycleChart
{
    /// <summary>Past these the arrows are a tangle.</summary>
    private const int MostStages = 24, MostPassages = 90;

    private const double Radius = 17;

    /// <summary>Null where there are no passages, or too many.</summary>
    public static Chart? Of(Model model, ModelDescription description)
    {
        var matrices = description.Environments.SelectMany(environment => environment.Matrices).ToArray();
        var stages = matrices.SelectMany(matrix => matrix.ColumnNames).Distinct().ToArray();
        if (stages.Length is 0 or > MostStages)
            return null;
        // In continuous time a diagonal that is not births is a rate of leaving, and leads nowhere.
        var passages = (
            from matrix in matrices
            from cell in ModelSection.Cells(matrix)
            let isBirth = matrix.Name == "births"
            where isBirth || cell.Row != cell.Column || model.Time == TimeKind.Discrete
            select new Passage(Array.IndexOf(stages, matrix.ColumnNames[cell.Column]), Array.IndexOf(stages, matrix.RowNames[cell.Row]), isBirth)).ToHashSet();
        var other = matrices[0].Name == "matrix" ? "Transitions" : model.Time == TimeKind.Discrete ? "Survival" : "Moves between stages";
        return passages.Count is 0 or > MostPassages ? null : Of(stages, passages, other);
    }

    private static Chart Of(IReadOnlyList<string> stages, IReadOnlyCollection<Passage> passages, string otherName)
    {
        var rise = stages.Count <= 2 ? 0 : Math.Min(95 + 6 * stages.Count, 200);
        var height = 2 * rise + 230;
        var chart = new Chart("The life cycle", height) { IsDiagram = true };
        // One unit is about a pixel both ways, so that circles are round.
        (chart.Plot.PlotAreaBorderThickness, chart.Plot.PlotMargins) = (new(0), new(0));
        chart.Plot.Axes.Add(new LinearAxis { Position = AxisPosition.Bottom, IsAxisVisible = false, Minimum = 18 - Chart.Width / 2, Maximum = Chart.Width / 2 - 18 });
        chart.Plot.Axes.Add(new LinearAxis { Position = AxisPosition.Left, IsAxisVisible = false, Minimum = 30 - height / 2.0, Maximum = height / 2.0 - 30 });

        var outwards = stages.Select((_, stage) => Towards(Math.PI - 2 * Math.PI * stage / stages.Count)).ToArray();
        var reach = stages.Count == 1 ? 0 : 175;
        var places = outwards.Select(way => new ScreenVector(way.X * reach, way.Y * rise)).ToArray();
        foreach (var kind in passages.GroupBy(passage => passage.IsBirth).OrderBy(kind => kind.Key))
        {
            var line = kind.Key ? chart.AddLine([], Palette.Vermilion, "Births", LineStyle.Dash) : chart.AddLine([], Palette.Blue, otherName);
            line.StrokeThickness = 1.6;
            foreach (var (from, to, isBirth) in kind)
                AddArrow(chart, line, from == to ? Loop(places[from], outwards[from], isBirth) : Bow(places[from], places[to], isBirth));
        }
        foreach (var (stage, name) in stages.Index())
        {
            var hasLoop = passages.Any(passage => passage.From == stage && passage.To == stage);
            AddStage(chart, stage, name, places[stage], outwards[stage], Radius + (hasLoop ? 42 : 8));
        }
        return chart;
    }

    private static ScreenVector Towards(double angle) => new(Math.Cos(angle), Math.Sin(angle));

    private static DataPoint At(ScreenVector place) => new(place.X, place.Y);

    /// <summary>It bends to its left, so that the ways there and back stay apart; a birth bends further.</summary>
    private static ScreenVector[] Bow(ScreenVector from, ScreenVector to, bool isBirth)
    {
        var chord = to - from;
        var bulge = new ScreenVector(-chord.Y, chord.X) * (isBirth ? 0.55 : 0.25);
        return [.. Enumerable.Range(0, 101).Select(step => step / 100.0).Select(share => from + chord * share + bulge * (share * (1 - share)))
            .Where(point => (point - from).Length > Radius && (point - to).Length > Radius + 1)];
    }

    private static ScreenVector[] Loop(ScreenVector place, ScreenVector outward, bool isBirth)
    {
        var (size, inward) = (isBirth ? 21 : 13, Math.Atan2(-outward.Y, -outward.X));
        var centre = place + outward * (Radius + size - 7);
        return [.. Enumerable.Range(0, 61).Select(step => centre + Towards(inward - Math.PI * step / 30) * size).Where(point => (point - place).Length > Radius)];
    }

    public static void AddArrow(Chart chart, LineSeries line, ScreenVector[] path)
    {
        if (path.Length < 2)
            return;
        line.Points.AddRange([.. path[..^1].Select(At), DataPoint.Undefined]);
        var back = path.LastOrDefault(point => (point - path[^1]).Length >= 8, path[0]) - path[^1];
        back.Normalize();
        var (heel, side) = (path[^1] + back * 10, new ScreenVector(-back.Y, back.X) * 4);
        var head = new PolygonAnnotation { Fill = line.Color, StrokeThickness = 0 };
        head.Points.AddRange([At(path[^1]), At(heel + side), At(heel - side)]);
        chart.Plot.Annotations.Add(head);
    }

    private static void AddStage(Chart chart, int stage, string name, ScreenVector place, ScreenVector outward, double gap)
    {
        var number = Wording.Number(stage + 1, 9);
        chart.Plot.Annotations.Add(new EllipseAnnotation
        {
            X = place.X,
            Y = place.Y,
            Width = 2 * Radius,
            Height = 2 * Radius,
            Fill = OxyColors.White,
            Stroke = Palette.Ink,
            StrokeThickness = 1.5,
            Text = number,
        });
        chart.Plot.Annotations.Add(new TextAnnotation
        {
            Text = name == number ? "" : Chart.Label(name, 19),
            TextPosition = At(place + outward * gap),
            TextHorizontalAlignment = Math.Abs(outward.X) < 0.1 ? HorizontalAlignment.Center : outward.X > 0 ? HorizontalAlignment.Left : HorizontalAlignment.Right,
            TextVerticalAlignment = Math.Abs(outward.Y) < 0.9 ? VerticalAlignment.Middle : outward.Y > 0 ? VerticalAlignment.Bottom : VerticalAlignment.Top,
            StrokeThickness = 0,
            Padding = new(0),
            ClipByXAxis = false,
            ClipByYAxis = false,
        });
    }
}
