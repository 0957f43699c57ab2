using System.Globalization;
using System.Xml;
using System.Xml.Linq;
using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace PopFun.Reports;

/// <summary>A figure in the house style, and its SVG.</summary>
/// <param name="title">What a screen reader says, and a browser shows on hover.</param>
/// <param name="height">In pixels.</param>
internal sealed class Chart(string title, double height = 340)
{
    public const double Width = 760;

    private const double NarrowWidth = 400;

    /// <summary>Whether figures are drawn for a phone. Only the web page sets it, and it has one thread.</summary>
    public static bool IsNarrow { get; set; }

    /// <summary>A diagram is laid out for <see cref="Width"/>, and keeps that on a phone.</summary>
    public bool IsDiagram { get; init; }

    public PlotModel Plot { get; } = new()
    {
        Background = OxyColors.White,
        Culture = CultureInfo.InvariantCulture,
        DefaultFont = "Helvetica, Arial, sans-serif",
        DefaultFontSize = 13,
        TextColor = Palette.Ink,
        PlotAreaBorderColor = Palette.Grey,
        PlotAreaBorderThickness = new(1, 0, 0, 1),
        Padding = new(12, 12, 24, 12),
    };

    /// <summary>A user's text as one short line. OxyPlot would read <c>_{</c> and <c>^{</c> as markup, and XML has no control characters.</summary>
    public static string Label(string text, int longest = 60)
    {
        var letters = new StringInfo(Html.Printable(text));
        var shown = letters.LengthInTextElements > longest ? letters.SubstringByTextElements(0, longest - 1) + "…" : letters.String;
        return shown.Replace("_{", "_\u200b{", StringComparison.Ordinal).Replace("^{", "^\u200b{", StringComparison.Ordinal);
    }

    public LinearAxis AddAxis(AxisPosition position, string name)
    {
        var isUpright = position == AxisPosition.Left;
        var axis = new LinearAxis
        {
            Position = position,
            Title = Label(name, isUpright ? 48 : 90),
            AxisTitleDistance = 10,
            IntervalLength = isUpright ? 36 : 70,
            LabelFormatter = value => Wording.Number(value, 7),
            MajorGridlineStyle = isUpright ? LineStyle.Solid : LineStyle.None,
            MajorGridlineColor = Palette.Faint,
            MinorTickSize = 0,
            MajorTickSize = 4,
            TicklineColor = Palette.Grey,
            MinimumPadding = isUpright ? 0.05 : 0,
            MaximumPadding = isUpright ? 0.05 : 0,
        };
        Plot.Axes.Add(axis);
        return axis;
    }

    /// <summary>An upright log scale on which exponents of ten are plotted, so that it reaches past the range of a double.</summary>
    public LinearAxis AddExponentAxis(string name)
    {
        static char Raised(char digit) => digit == '-' ? '⁻' : "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit - '0'];
        var axis = AddAxis(AxisPosition.Left, $"{name} (log scale)");
        axis.MinimumMajorStep = 1;
        axis.LabelFormatter = exponent => Math.Abs(exponent) < 3.5
            ? Wording.Number(Math.Pow(10, exponent), 7)
            : $"10{string.Concat(exponent.ToString("f0", CultureInfo.InvariantCulture).Select(Raised))}";
        return axis;
    }

    /// <summary>An axis whose positions 0, 1, … have names. Of many, only some are written.</summary>
    public LinearAxis AddNamedAxis(AxisPosition position, string name, IReadOnlyList<string> names)
    {
        var axis = AddAxis(position, name);
        var isUpright = position == AxisPosition.Left;
        var labels = names.Select(each => Label(each, 22)).ToArray();
        (axis.Minimum, axis.Maximum) = (-0.5, labels.Length - 0.5);
        axis.MajorStep = axis.MinorStep = Math.Ceiling(labels.Length / (isUpright ? 18.0 : IsNarrow ? 8.0 : 16.0));
        axis.MajorGridlineStyle = LineStyle.None;
        axis.LabelFormatter = value => labels.ElementAtOrDefault((int)Math.Round(value)) ?? "";
        axis.Angle = !isUpright && labels.Max(label => label.Length + 1) * labels.Length / axis.MajorStep > (IsNarrow ? 36 : 72) ? -40 : 0;
        return axis;
    }

    /// <summary>A curve, broken wherever a value is not finite. With a name it is in the legend.</summary>
    public LineSeries AddLine(IEnumerable<DataPoint> points, OxyColor colour, string? name = null, LineStyle pattern = LineStyle.Solid)
    {
        var line = new LineSeries { Color = colour, MarkerFill = colour, MarkerSize = 2.5, StrokeThickness = 2, Dashes = Palette.Dashes(pattern), Title = Named(name) };
        line.Points.AddRange(points.Select(point => double.IsFinite(point.Y) ? point : DataPoint.Undefined));
        Plot.Series.Add(line);
        return line;
    }

    public void AddBand(IEnumerable<(double At, double Low, double High)> spans, OxyColor colour, string? name = null)
    {
        var band = new AreaSeries { Fill = colour, Color = colour, Color2 = colour, StrokeThickness = 0, Title = Named(name) };
        foreach (var (at, low, high) in spans.Where(span => double.IsFinite(span.High - span.Low)))
        {
            band.Points.Add(new(at, high));
            band.Points2.Add(new(at, low));
        }
        Plot.Series.Add(band);
    }

    /// <summary>A curve with its errors as a band, and with dots where it rests on few points.</summary>
    public void AddEstimates(IReadOnlyList<(double At, Estimate? Estimate)> points, int index = 0, string? name = null)
    {
        var known = points.Where(point => point.Estimate is not null);
        if (known.Any(point => point.Estimate!.IsSampled || !point.Estimate.Converged))
        {
            AddBand(known.Select(point => (point.At, point.Estimate!.Value - point.Estimate.Error, point.Estimate.Value + point.Estimate.Error)),
                OxyColor.FromAColor(50, Palette.Series(index)));
        }
        var line = AddLine(points.Select(point => new DataPoint(point.At, point.Estimate?.Value ?? double.NaN)), Palette.Series(index), name, Palette.Pattern(index));
        line.MarkerType = points.Count <= 30 ? MarkerType.Circle : MarkerType.None;
    }

    /// <summary>A level to compare with. It does not widen the axis.</summary>
    public void AddLevel(double level) =>
        Plot.Annotations.Add(new LineAnnotation { Type = LineAnnotationType.Horizontal, Y = level, Color = Palette.Grey, LineStyle = LineStyle.Dot, Layer = AnnotationLayer.BelowSeries });

    /// <summary>One point that the legend names.</summary>
    public void AddMark(double x, double y, string name)
    {
        var mark = new ScatterSeries { MarkerType = MarkerType.Diamond, MarkerSize = 6, MarkerFill = Palette.Vermilion, Title = Named(name) };
        mark.Points.Add(new(x, y));
        Plot.Series.Add(mark);
    }

    /// <summary>An <c>svg</c> element. Its ids begin with <paramref name="id"/>, so that several can share a page.</summary>
    public string ToSvg(string id) => ToElement(id, IsNarrow && !IsDiagram ? NarrowWidth : Width).ToString(SaveOptions.DisableFormatting) + "\n";

    /// <summary>One <c>svg</c> element with several charts of one height, two in each row, or one on a phone.</summary>
    public static string ToSheet(string id, string title, IReadOnlyList<Chart> charts)
    {
        var (across, wide) = IsNarrow ? (1, NarrowWidth) : (2, 520);
        var panels = charts.Select((chart, index) => chart.ToElement($"{id}{index}", wide)).ToArray();
        var (tall, space) = ((double)panels[0].Attribute("height")!, panels[0].Name.Namespace);
        foreach (var (index, panel) in panels.Index())
            panel.Add(new XAttribute("x", index % across * wide), new XAttribute("y", index / across * tall));
        var sheet = new XElement(space + "svg", new XElement(space + "rect", new XAttribute("width", "100%"), new XAttribute("height", "100%"), new XAttribute("fill", "white")), panels);
        return Framed(sheet, title, across * wide, (panels.Length + across - 1) / across * tall).ToString(SaveOptions.DisableFormatting) + "\n";
    }

    /// <summary>A line over the figure, for one that may stand among others with no caption.</summary>
    public Chart WithHeading(string heading)
    {
        (Plot.Title, Plot.TitleFontSize) = (Label(heading), 14);
        return this;
    }

    private XElement ToElement(string id, double width)
    {
        var root = XDocument.Parse(SvgExporter.ExportToString(Plot, width, height, isDocument: false, new Measurer())).Root!;
        foreach (var attribute in root.Descendants().Attributes())
        {
            if (attribute.Name == "id")
                attribute.Value = $"{id}-{attribute.Value}";
            else if (attribute.Name == "clip-path")
                attribute.Value = attribute.Value.Replace("url(#", $"url(#{id}-", StringComparison.Ordinal);
        }
        return Framed(root, title, width, height);
    }

    private static XElement Framed(XElement root, string title, double width, double height)
    {
        root.SetAttributeValue("width", width);
        root.SetAttributeValue("height", height);
        root.SetAttributeValue("viewBox", $"0 0 {XmlConvert.ToString(width)} {XmlConvert.ToString(height)}");
        root.SetAttributeValue("role", "img");
        root.AddFirst(new XElement(root.Name.Namespace + "title", Html.Printable(title)));
        return root;
    }

    /// <summary>The first series with a name brings the legend.</summary>
    public string? Named(string? name)
    {
        if (name is not null && Plot.Legends.Count == 0)
        {
            Plot.Legends.Add(new Legend
            {
                LegendPlacement = LegendPlacement.Outside,
                LegendPosition = LegendPosition.TopLeft,
                LegendOrientation = LegendOrientation.Horizontal,
                LegendSymbolLength = 24,
                LegendMargin = 2,
            });
        }
        return name is null ? null : Label(name, 44);
    }

    /// <summary>OxyPlot's own widths are too narrow for a browser's fonts, and it knows only Latin letters.</summary>
    private sealed class Measurer() : PdfRenderContext(1, 1, OxyColors.White)
    {
        public override OxySize MeasureText(string text, string fontFamily, double fontSize, double fontWeight)
        {
            var lines = (text ?? "").Split('\n');
            return new(fontSize * lines.Max(line => line.Sum(Ems)), 1.15 * fontSize * lines.Length);
        }

        private static double Ems(char letter) => letter switch
        {
            'i' or 'j' or 'l' or 'f' or 't' or 'r' or ' ' or '.' or ',' or '-' or '(' or ')' or '/' => 0.34,
            'm' or 'w' or 'M' or 'W' or '%' or '@' or '…' or > '\u2e80' => 1,
            _ => char.IsUpper(letter) ? 0.76 : 0.6,
        };
    }
}
