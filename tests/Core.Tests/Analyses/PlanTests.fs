/// Named plans, and their comparison on the same draws.
module PopFun.Tests.PlanTests

open PopFun.Core
open PopFun.Tests.Reading
open Xunit

let private settings: Settings = { Settings.defaults with Threads = 1 }
let private familyOf (yaml: string) : Family = ok (ModelFile.parseFamily yaml)
let private draws (count: int) =
    UncertaintyOptions.withDraws count UncertaintyOptions.standard

let private compared (count: int) (isLeast: bool) (key: string) (yaml: string) : PlansResult =
    ok (Plans.compare settings (draws count) isLeast (Question.ofKey key) (familyOf yaml))

let private gamble (plans: string) : string =
    "parameters: {other: 0.5, luck: 0.5, bold: 0}\n"
    + "uncertain: {other: {law: uniform, min: 0, max: 1}, luck: {law: uniform, min: 0, max: 1}}\n"
    + "environments: {e: {births: bold * luck + (1 - bold) * 0.25, survival: 0.6}}\nplans: "
    + plans

[<Theory>]
[<InlineData(false, "bet", 0.75)>]
[<InlineData(true, "safe", 0.75)>]
let ``the chance of being best and the value of information have their closed forms`` (isLeast, best, chance: float) =
    let found = compared 2000 isLeast "lambda" (gamble "{safe: {}, bet: {bold: 1}}")
    Assert.Equal(best, found.Ranking.Head.Name)
    Assert.Equal(chance, found.Ranking.Head.ChanceOfBest, 0.04)
    Assert.Equal(0.25 * 0.25 / 2.0, found.ValueOfInformation.Value.Value, 2.0 * found.ValueOfInformation.Value.Error)

[<Fact>]
let ``a plan that overrides one law leaves the draws of the others, and ties are shared`` () =
    let found = compared 50 false "lambda" (gamble "{a: {bold: 1}, b: {bold: 1, other: 0.2}}")
    Assert.Equal((0.0, 0.0), (found.Lead.Value.Low, found.Lead.Value.High))
    Assert.All(found.Plans, fun plan -> Assert.Equal(0.5, plan.ChanceOfBest))

[<Fact>]
let ``one plan alone has the ranges that it has among the others`` () =
    let yaml = gamble "{safe: {}, bet: {bold: 1, other: 0.2}}"
    let alone =
        ok (Uncertainty.run settings (draws 50) (Question.ofKey "lambda") (ok (Family.withPlan "bet" (familyOf yaml))))
    Assert.Equal(
        alone["lambda"].Value.Low,
        ((compared 50 false "lambda" yaml)["bet"]).Value.Ranges.["lambda"].Value.Low
    )

[<Fact>]
let ``a plan does not change what the observations say of the parameters`` () =
    let yaml =
        "stages: [n]\nparameters: {b: 0.5, cut: 1}\nuncertain: {b: {law: uniform, min: 0, max: 2}}\ninitial: {population: [1000]}\n"
        + "environments: {e: {births: b * cut, survival: 0.5}}\nplans: {nothing: {}, half: {cut: 0.5}}\n"
        + "observations: {times: [1, 2], columns: {seen: {law: poisson, mean: n, values: [1500, 2250]}}}"
    Assert.Equal(1.0, ((compared 200 false "lambda" yaml)["half"]).Value.Ranges.["lambda"].Value.Median, 0.02)

[<Fact>]
let ``few years leave in doubt a plan for wet years against a plan for dry ones`` () =
    let year (name: int, rain: float) =
        $"{name}: {{births: 1 + 0.3 * bet * {ExprText.number rain}, survival: 0}}"
    let yaml =
        "parameters: {bet: 0}\nplans: {wet: {bet: 1}, dry: {bet: -1}}\nswitching: independent\nenvironments: {"
        + String.concat ", " (List.map year [ 2001, 1.0; 2002, -1.0; 2003, 0.8; 2004, -0.7; 2005, 0.3 ])
        + "}"
    let lead = (compared 1000 false "growthRate" yaml).Lead.Value
    // The paired t interval of the yearly differences in log growth is 0.049 ± 0.68.
    Assert.Equal(2.0 * 0.68, lead.High - lead.Low, 0.25)

[<Theory>]
[<InlineData("{p: {bolt: 1}}", "bold")>]
[<InlineData("{p: {bold: 2 * bold}}", "from itself")>]
[<InlineData("{p: {bold: [1, 2]}}", "no `groups`")>]
let ``a plan that sets what it cannot is refused as the model is read`` (plans: string, mention: string) =
    Assert.Contains(mention, problems (ModelFile.parseFamily (gamble plans)))

let private grouped (groups: string) (written: string) (plan: string) : string =
    $"groups: {groups}\nparameters: {{v: {written}, gain: 3}}\nplans: {{p: {plan}}}\n"
    + "environments: {e: {births: v, survival: 0.5}}"

[<Literal>]
let private Crossed = "{age: [young, old], site: [a, b]}"

[<Theory>]
[<InlineData("[3, 1, 2]", "[0, 0, 0]", "{v: [7, 8, 9]}", "v.3", 7.0)>]
[<InlineData("[3, 1, 2]", "0", "{v: {3: 7}}", "v.3", 7.0)>]
[<InlineData("[a, b]", "[1, 2]", "{v.b: 2 * gain}", "v.b", 6.0)>]
[<InlineData("[a, b]", "[1, 2]", "{v.b: 7, v: 4}", "v.b", 7.0)>]
[<InlineData(Crossed, "0", "{v: {by: site, values: [7, 8]}}", "v.b", 8.0)>]
[<InlineData(Crossed, "{a: 1, b: 2}", "{v: [7, 8]}", "v.b", 8.0)>]
[<InlineData(Crossed, "0", "{v: {old a: 7}}", "v.old.a", 7.0)>]
let ``a plan reads values by group as parameters do, and writes them back``
    (groups, written, plan, element, wanted: float)
    =
    let family = familyOf (grouped groups written plan)
    for own in [ family; familyOf (ModelFile.write family) ] do
        Assert.Equal(Some wanted, Family.valueOf element (ok (Family.withPlan "p" own)))

[<Theory>]
[<InlineData("[a, b, c]", "{v: [1, 2]}", "for 3 groups")>]
[<InlineData("[a, b]", "{v.a: 3, v: [1, 2]}", "two values")>]
[<InlineData(Crossed, "{v.old: 1, v.a: 2}", "different axes")>]
let ``a plan that would leave a value by group unused is refused`` (groups, plan, mention: string) =
    Assert.Contains(mention, problems (ModelFile.parseFamily (grouped groups "0" plan)))

[<Fact>]
let ``plans are compared by the amount of a named flow in one group`` () =
    let yaml =
        "time: continuous\ngroups: [young, old]\ncompartments: {A: [10, 100]}\nparameters: {saved: 0}\n"
        + "flows: [{from: A, each: 1, name: deaths}]\nactions: [{at: 0, from: A old, share: saved}]\n"
        + "plans: {nothing: {}, half: {saved: 0.5}}"
    let compare (question: Question) =
        Plans.compare settings UncertaintyOptions.standard true question (familyOf yaml)
    let found = ok (compare (Question.ofKey "deaths.old" |> Question.withUntil 1.0))
    Assert.Equal(50.0 * (1.0 - exp -1.0), found.Ranking.Head.Ranges.["deaths.old"].Value.Median, 1e-6)
    Assert.DoesNotContain(found.Warnings, fun own -> own.Code = "option-unused")
    Assert.Contains("none is given", problems (compare (Question.ofKey "deaths")))
