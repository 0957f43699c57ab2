using System.Xml.Linq;

namespace PopFun.Tests;

public sealed class KernelFigureTests
{
    private const string Sized = """
        trait: {name: z, min: 0, max: 1}
        parameters: {luck: 0}
        transitions:
          - {survival: plogis(luck + 2 * z), next: {law: normal, mean: 0.3 + 0.5 * z, sd: 0.15}}
          - {births: z, next: {law: normal, mean: 0.2, sd: 0.15}}

        """;

    private const string Years = "environments: {wet: {parameters: {luck: 1}}, dry: {parameters: {luck: -1}}}\nswitching: ";

    private static string[] Panels(string figure) => [.. XDocument.Parse(figure).Descendants().Where(each => each.Name.LocalName == "svg").Skip(1).Select(each => each.Value)];

    [Theory]
    [InlineData("", "Survival", "Births", "Elasticity", "Stable distribution", "Reproductive value")]
    [InlineData(Years + "independent", "Survival of the mean kernel", "Births", "Elasticity", "Stable distribution of the mean kernel", "Reproductive value")]
    [InlineData(Years + "cycle", "Stable distribution at the start of the cycle", "Reproductive value")]
    public void A_kernel_has_the_panels_that_its_environment_allows(string years, params string[] headings)
    {
        var panels = Panels(Figures.Kernel(Model.Parse(Sized + years)));
        Assert.Equal(headings.Length, panels.Length);
        Assert.All(headings.Zip(panels), each => Assert.Contains(each.First, each.Second));
    }

    [Fact]
    public void A_report_draws_the_passages_of_a_seed_bank_and_leaves_out_what_hangs_on_the_range()
    {
        var page = XDocument.Parse(Report.HtmlFor(Model.Load("example:thistle"), new() { Doubts = new() { Draws = 10 }, Question = Question.Of() with { Paths = 10, Until = 2 } })).Root!.Value;
        Assert.All(["Births, plants to seeds", "Elasticity, seeds to plants", "Reproductive value"], heading => Assert.Contains(heading, page));
        Assert.All(["rests on only 10 draws", "The chance of decline is under 30%"], words => Assert.Contains(words, page));
        Assert.All(["maturity", "inertia", "In each matrix"], words => Assert.DoesNotContain(words, page));
    }

    [Fact]
    public void An_extreme_inertia_names_a_stage_only_where_it_is_that_of_the_whole_stage()
    {
        var sentence = Wording.ShortRun(Model.Load("example:thistle").Ask(Question.Of("inertiaHigh", "inertiaLow")));
        Assert.Contains("at the best trait", sentence);
        Assert.Contains("if all begin as seeds", sentence);
    }
}
