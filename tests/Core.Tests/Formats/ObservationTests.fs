/// The field `observations`, and the log likelihood of models without chance, against sums worked out by hand.
module PopFun.Tests.ObservationTests

open MathNet.Numerics.Distributions
open PopFun.Core
open PopFun.Tests.Reading
open Xunit

let private withTable (yaml: string) (table: string) : Result<Model, Problem list> =
    readWith ReadOptions.none [ file "n.csv" table ] [ file "model.yaml" yaml ]

let private likelihood (model: Model) : Estimate =
    known (ok (Answers.number Settings.defaults "logLikelihood" model))

let private rewritten (model: Model) : Model =
    ok (read [ file "again.yaml" (ModelFile.write (Build.family model)) ])

let private observing (fields: string) (law: string) : string =
    "observations: {file: n.csv, " + fields + ", columns: {seen: " + law + "}}\n"

let private growing: string =
    "stages: [n]\nunit: year\ninitial: {population: [100]}\nenvironments: {e: {births: 1.1}}\n"
let private decaying: string =
    "time: continuous\nunit: day\ncompartments: {A: 1000}\nflows: [{from: A, each: 0.3, name: gone}]\n"
let private poisson: string = "{law: poisson, mean: n}"

[<Theory>]
[<InlineData("{law: poisson, mean: n}", 0)>]
[<InlineData("{law: negative-binomial, mean: n, dispersion: 4}", 1)>]
[<InlineData("{law: negative-binomial, mean: n, dispersion: 1e13}", 0)>]
[<InlineData("{law: binomial, size: 2 * n, chance: 0.45}", 2)>]
[<InlineData("{law: normal, mean: total, sd: 7}", 3)>]
[<InlineData("{law: lognormal, meanlog: log(n), sdlog: 0.2}", 4)>]
[<InlineData("{law: lognormal, mean: n, sd: 20}", 5)>]
let ``each law has all its constants`` (law: string, index: int) =
    let expected = [
        Poisson.PMFLn(110.0, 98)
        NegativeBinomial.PMFLn(4.0, 4.0 / 114.0, 98)
        Binomial.PMFLn(0.45, 220, 98)
        Normal.PDFLn(110.0, 7.0, 98.0)
        LogNormal.PDFLn(log 110.0, 0.2, 98.0)
        LogNormal.WithMeanVariance(110.0, 400.0).DensityLn 98.0
    ]
    near
        1e-9
        expected[index]
        (likelihood (ok (withTable (growing + observing "time: year" law) "year,seen\n1,98\n"))).Value

[<Theory>]
[<InlineData("time: day", "day,seen\n1,250\n2,NA\n4,200\n")>]
[<InlineData("time: day", "Deaths, by day\n\nday;seen;note\n4;200;\n2;;ill\n1;250;\nTotal;450;\n")>]
[<InlineData("time: day, origin: 10, missing: [-999]", "\uFEFFday,seen\r\n11,250\r\n12,-999\r\n14,200\r\n")>]
[<InlineData("time: date, origin: 2020-02-27", "date,seen\n28/02/2020,250\n29/02/2020,\n02/03/2020,200\n")>]
[<InlineData("time: [year, month, day], origin: 2020-02-27",
             "year,month,day,seen\n2020,2,28,250\n2020,2,29,NA\n2020,3,2,200\n")>]
[<InlineData("time: day, where: {site: b}", "site,day,seen\na,1,5\nb,1,250\nb,2,NA\na,4,6\nb,4,200\n")>]
let ``a flow counts from the line before, however the file was saved`` (fields: string, table: string) =
    let gone (from: float) (until: float) = 1000.0 * (exp (-0.3 * from) - exp (-0.3 * until))
    let model = ok (withTable (decaying + observing fields "{law: poisson, mean: gone}") table)
    for own in [ model; rewritten model ] do
        honest 1e-7 (Poisson.PMFLn(gone 0.0 1.0, 250) + Poisson.PMFLn(gone 2.0 4.0, 200)) (likelihood own)

[<Fact>]
let ``a small amount keeps its digits after a large one`` () =
    let model =
        ok (withTable (decaying + observing "time: day" "{law: poisson, mean: gone}") "day,seen\n150,NA\n151,1\n")
    near 1e-6 (log (1000.0 * (exp -45.0 - exp -45.3))) (likelihood model).Value

[<Theory>]
[<InlineData("period: 365\nparameters: {inflow: 'if(t < 59, 0, 10)'}\n")>]
[<InlineData("series: {rain: {file: rain.csv}}\nparameters: {inflow: rain(t)}\n")>]
let ``the origin is the start's time in a period or a dated series`` (timing: string) =
    let yaml = "time: continuous\nunit: day\ncompartments: {A: 1}\nflows: [{to: A, rate: inflow}]\n" + timing
    let files = [
        file "n.csv" "date,seen\n2021-03-04,30\n"
        file "rain.csv" "date,rain\n2021-01-01,0\n2021-03-01,10\n"
    ]
    let model =
        ok (
            readWith ReadOptions.none files [
                file "m.yaml" (yaml + observing "time: date, origin: 2021-02-20" "{law: poisson, mean: A}")
            ]
        )
    for own in [ model; rewritten model ] do
        near 1e-7 (Poisson.PMFLn(31.0, 30)) (likelihood own).Value

[<Fact>]
let ``a name without its group is the total over the groups`` () =
    let yaml =
        "time: continuous\ngroups: [a, b]\ncompartments: {A: [100, 200], B: 0}\nparameters: {p: [0.5, 0.25], N: A + B}\n"
        + "flows: [{from: A, to: B, each: p, name: moved}]\n"
    let movedA, movedB = 100.0 * (1.0 - exp -0.5), 200.0 * (1.0 - exp -0.25)
    let at (mean: string) =
        withTable (yaml + observing "time: t" ("{law: normal, sd: 1, mean: " + mean + "}")) "t,seen\n1,0\n"
    near
        1e-5
        (Normal.PDFLn(0.25 * movedB + (movedA + movedB) / 300.0 + 1.0, 1.0, 0.0))
        (likelihood (ok (at "p.b * moved.b + moved / N + N.a / 100"))).Value
    refused "'p' differs between groups|p.a" (at "p * moved")

[<Fact>]
let ``sizes and the stages of a kernel are read from its mesh`` () =
    let yaml =
        "stages: [plant]\ntrait: {name: z, min: -5, max: 10}\nsizes: {N: [plant]}\ninitial: {population: [100]}\ntransitions:\n"
        + "- {survival: 0.7, next: {law: normal, mean: 1 + 0.5 * z, sd: 0.7}}\n- {births: 0.4, next: {law: normal, mean: 0, sd: 1}}\n"
    let model =
        ok (
            withTable
                (yaml + observing "time: year" "{law: poisson, mean: (plant + N) / 2}")
                "year,seen\n0,100\n3,130\n"
        )
    honest 1e-6 (Poisson.PMFLn(100.0, 100) + Poisson.PMFLn(133.1, 130)) (likelihood model)

[<Theory>]
[<InlineData("time: year", "year,seen\n1,5\n2,-3\n", "n.csv, line 3|-3 is negative")>]
[<InlineData("time: year", "year,seen\n1,5.5\n", "n.csv, line 2|5.5 is not a whole number")>]
[<InlineData("time: year", "year,seen\n1,5\n2,6\n1,7\n", "n.csv, line 4|duplicate|line 2")>]
[<InlineData("time: year", "year,seen\n1,5\n2.5,6\n", "line 3|whole steps")>]
[<InlineData("time: year", "year,seen\n1,5\n,6\n3,4\n", "line 3|no time")>]
[<InlineData("time: year", "year,seen\n1,5\n2,1,200\n3,4\n", "line 3|more cells")>]
[<InlineData("time: year", "year,seen\n1990,5\n1991,6\n", "calendar years|origin")>]
[<InlineData("time: year", "year,count\n1,5\n", "no column 'seen'")>]
[<InlineData("time: year, origin: 1991", "year,seen\n1990,5\n1991,6\n", "line 2|before the origin")>]
[<InlineData("time: date", "date,seen\n1990-01-01,5\n", "dates|Add `origin`")>]
let ``a fault of the table is refused with its line`` (fields: string, table: string, words: string) =
    refused words (withTable (growing + observing fields poisson) table)

[<Fact>]
let ``a name that a law cannot use is refused`` () =
    refused
        "'m' is no compartment"
        (withTable (growing + observing "time: year" "{law: poisson, mean: m}") "year,seen\n1,5\n")

[<Fact>]
let ``a mean of 0 beside a positive count is refused with its line`` () =
    let model =
        ok (withTable (decaying + observing "time: day" "{law: poisson, mean: gone}") "day,seen\n0,3\n1,250\n")
    refused "n.csv, line 2|a mean of 0|origin" (Answers.number Settings.defaults "logLikelihood" model)

[<Fact>]
let ``observations can be built in code`` () =
    let model =
        Draft.discrete
        |> Draft.withStages [ "n" ]
        |> Draft.withMatrix "e" [ [ "2" ] ]
        |> Draft.withObservationTimes [ 1.0; 2.0 ]
        |> Draft.withObserved "seen" (ObservationLaw.poisson "n") [ nan; 5.0 ]
        |> Draft.model
    near 1e-12 (Poisson.PMFLn(4.0, 5)) (likelihood (ok model)).Value

[<Theory>]
[<InlineData("gone",
             "1,9\n2,8\n3,7\n4,6\n7,5\n",
             "line 6 is taken as the total of 3 usual intervals, since the line before")>]
[<InlineData("gone", "2,9\n3,8\n4,7\n5,6\n6,5\n", "line 2 is taken as the total of 2 usual intervals, since the start")>]
[<InlineData("gone", "1,9\n2,8\n3,7\n4,6\n6,NA\n7,5\n", "")>]
[<InlineData("gone", "1,9\n3,8\n4,7\n8,6\n15,5\n", "")>]
[<InlineData("A", "1,9\n2,8\n3,7\n4,6\n7,5\n", "")>]
let ``a flow's count after a gap in regular lines is noted`` (mean: string, lines: string, expected: string) =
    let yaml = decaying + observing "time: day" ("{law: poisson, mean: " + mean + "}")
    let notes =
        (ok (withTable yaml ("day,seen\n" + lines))).Notes
        |> List.filter (fun own -> own.Code = "lines-missing")
    if expected = "" then
        Assert.Empty notes
    else
        Assert.Contains(expected, (Assert.Single notes).Message)

[<Fact>]
let ``a forecast until a calendar year is refused with the time to give`` () =
    let model =
        ok (withTable (growing + observing "time: year, origin: 2000" poisson) "year,seen\n2001,98\n2002,120\n")
    let until (time: float) =
        ObservedForecast.lines model.Blueprint.Observations.Value time 10
    same [| 2003.0; 2004.0 |] (ok (until 4.0)).Times
    match until 2030.0 with
    | Ok _ -> Assert.Fail "A calendar year was taken as a duration."
    | Error problems -> Assert.Contains("give 30.", problems.Head.ToString())
