using System.Globalization;
using System.Xml.Linq;

namespace PopFun.Tests;

public sealed class ReportTests
{
    private const string OddNames = """
        unit: "</svg><b>"
        stages: ["<script>alert(1)</script>", "a_{b} & \"c\"\e"]
        parameters: {p: 1}
        environments:
          "<img src=x onerror=alert(1)>": {births: [[0, p], [0, 0]], survival: [[0, 0], [0.5, 0.4]]}
          "]]><!--": {births: [[0, 0], [0, 0]], survival: [[0, 0], [0.5, 0.4]]}
        switching: cycle
        """;

    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    /// <summary>A report is also well-formed XML, which no stray markup would survive.</summary>
    private static XDocument Page(Model model, RunOptions? options = null) => XDocument.Parse(Report.Html(model, options));

    private static string[] Texts(XContainer figure) => [.. figure.Descendants(Svg + "text").Select(text => text.Value)];

    private static SweepPoint[] Grid(int across, int down) =>
    [
        .. from first in Enumerable.Range(0, across)
           from second in Enumerable.Range(0, down)
           select new SweepPoint([new("harvest", first), new("<b>", second)], first == 1 ? null : new(first * 0.1 + second, 0, "closed-form", false, true)),
    ];

    [Theory]
    [InlineData("songbird", "life cycle", "shares of the stages", "Elasticity", "divisor", "alive")]
    [InlineData("annual-plant", "life cycle", "through the seasons", "Elasticity")]
    [InlineData("scalar-markov", "Population size", "moment function", "divisor")]
    [InlineData("chikungunya", "life cycle", "through the seasons", "divisor")]
    [InlineData("age-structured", "Reproductive value by age", "Elasticity density", "alive")]
    [InlineData("pulse-verhulst", "Population size", "anyone is alive", "still alive")]
    public void Each_kind_of_model_gets_its_verdict_and_the_figures_that_fit(string example, params string[] figures)
    {
        var model = Model.Load($"example:{example}");
        var page = Page(model, new() { Seed = 77 });
        Assert.Equal(Wording.Summary(model.Analyze(), model), page.Descendants("p").Single(each => (string?)each.Attribute("class") == "verdict").Value);
        var titles = page.Descendants(Svg + "title").Select(title => title.Value).ToArray();
        Assert.All(figures, figure => Assert.Contains(titles, title => title.Contains(figure)));
        Assert.Matches(@"PopFun \d+\.\d+\.\d+, with seed 77", page.Descendants("p").Last().Value);
        Assert.DoesNotContain("NaN", page.ToString());
        Assert.Distinct(page.Descendants().Attributes("id").Select(id => id.Value));
    }

    [Fact]
    public void Names_stay_text()
    {
        var page = Page(Model.Parse(OddNames));
        Assert.DoesNotContain(page.Descendants(), element => element.Name.LocalName is "script" or "img" or "image" or "link" or "a");
        Assert.Contains(page.Descendants("th"), cell => cell.Value == "<script>alert(1)</script>");
        Assert.Contains(Texts(page), text => text.StartsWith("<script>alert(1)", StringComparison.Ordinal));
        Assert.Contains(Texts(page), text => text.Replace("\u200b", "").StartsWith("a_{b} & \"c\"", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("environments: {only: {matrix: [[0.5, 2], [0.7, 0.9]]}}")]
    [InlineData("environments: {only: {births: 0, survival: 0}}")]
    [InlineData("environments: {only: {births: 0.5, survival: 0.5}}")]
    [InlineData("time: continuous\nenvironments: {only: {births: 900, losses: 1}}")]
    [InlineData("time: continuous\nage: {oldest: 2, fertility: 0, mortality: 1}")]
    [InlineData("time: pulsed\ninterval: 1\nmortality: 0.1 + 1e-7 * x\noffspring: {law: poisson, mean: 2}")]
    public void A_question_that_a_model_cannot_answer_does_not_stop_its_report(string text)
    {
        var page = Page(Model.Parse(text));
        Assert.Contains(page.Descendants("h2"), heading => heading.Value == "Methods");
        Assert.DoesNotContain("NaN", page.ToString());
    }

    [Fact]
    public void A_large_model_does_not_swamp_the_page()
    {
        string Matrix(Func<int, int, bool> holds, string value) =>
            $"\"[{string.Join("; ", Enumerable.Range(0, 130).Select(row => string.Join(' ', Enumerable.Range(0, 130).Select(column => holds(row, column) ? value : "0"))))}]\"";
        var page = Report.Html(Model.Parse(
            $"environments:\n  only:\n    births: {Matrix((row, _) => row == 0, "0.04")}\n    survival: {Matrix((row, column) => row == column + 1, "0.97")}"));
        Assert.InRange(page.Length, 10_000, 200_000);
        Assert.Contains("in blocks", page);
    }

    [Fact]
    public void The_same_seed_gives_the_same_page_in_any_culture_and_on_any_threads()
    {
        var model = Model.Load("example:three-seasons");
        var (expected, culture) = (Report.Html(model, new() { Threads = 1 }), CultureInfo.CurrentCulture);
        var commas = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        (commas.NumberFormat.NumberDecimalSeparator, commas.NumberFormat.NegativeSign) = (",", "~");
        try
        {
            CultureInfo.CurrentCulture = commas;
            Assert.Equal(expected, Report.Html(model, new() { Threads = 3 }));
        }
        finally
        {
            CultureInfo.CurrentCulture = culture;
        }
    }

    [Fact]
    public void Paths_are_drawn_past_the_range_of_a_double()
    {
        var model = Model.Parse("unit: day\nenvironments: {only: {matrix: 10}}");
        var texts = Texts(XDocument.Parse(Figures.Paths(model.Simulate(new() { Until = 1000 }), model)));
        Assert.Contains("Time (days)", texts);
        Assert.Contains("Population size (log scale)", texts);
        Assert.Contains("10⁸⁰⁰", texts);
    }

    [Fact]
    public void A_sweep_is_a_curve_a_few_curves_or_a_heat_map()
    {
        string[] Drawn(int across, int down) => Texts(XDocument.Parse(Figures.Sweep(Grid(across, down), "r0")));
        Assert.Superset(new HashSet<string> { "harvest", "R0" }, Drawn(9, 1).ToHashSet());
        Assert.Contains("<b> = 2", Drawn(9, 3));
        Assert.Superset(new HashSet<string> { "harvest", "<b>", "R0" }, Drawn(300, 200).ToHashSet());
        Assert.Contains("R0", Drawn(1, 1));
        SweepPoint[] steep = [.. Grid(9, 1).Select(point => point with { Estimate = new(Math.Pow(1e5, point.Key[0].Value), 0, "truncation", false, true) })];
        Assert.Contains("Mean time to extinction (log scale)", Texts(XDocument.Parse(Figures.Sweep(steep, "meanTime"))));
    }

    [Fact]
    public void A_sweep_of_three_parameters_is_refused()
    {
        SweepPoint Corner(double at) => new([new("a", at), new("b", at), new("c", at)], null);
        Assert.Contains("at most 2", Assert.Throws<PopFunException>(() => Figures.Sweep([Corner(0), Corner(1)], "r0")).Message);
    }
}
