module PopFun.Tests.ModelFileTests

open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private parse (text: string) = ok (ModelFile.parse text)

[<Fact>]
let ``births are picked and cells scaled before the parameters are bound`` () =
    let family = ok (ModelFile.parseFamily samples[0])
    let wet (changed: Family) = matrices (ok (Family.model changed)) |> List.take 2
    same [ [ [ 0.0; 2.0 ]; [ 0.0; 0.0 ] ]; [ [ 0.0; 0.0 ]; [ 0.25; 0.125 ] ] ] (wet family)
    let doubled = ok (Family.set "care" 1.0 family)
    same [ [ [ 0.0; 4.0 ]; [ 0.0; 0.0 ] ]; [ [ 0.0; 0.0 ]; [ 0.5; 0.25 ] ] ] (wet doubled)
    same [ "care", Some 1.0; "clutch", Some 4.0 ] (Family.parameters doubled)
    refused "Did you mean 'care'" (Family.set "cure" 1.0 family)
    refused "negative|scaled by" (Family.set "care" -1.0 family |> Result.bind Family.model)

[<Fact>]
let ``a chain by columns is turned, and the start is resolved`` () =
    let model = parse samples[0]
    same
        (Some [ [ 0.75; 0.25 ]; [ 0.5; 0.5 ] ])
        ((Description.ofModel model).Switching |> Option.map (_.Values >> rowsOf))
    same ([| 3.0; 0.0 |], Some 1) (model.Start.Population, model.Start.Environment)

[<Fact>]
let ``weights and labelled chains are matched to the environments by name`` () =
    let model (switching: string) =
        readWith ReadOptions.none [ file "c.csv" ",b,a\nb,0.5,0.5\na,1,0" ] [
            file "m.yaml" ("environments: {a: {matrix: 1}, b: {matrix: 2}}\nswitching: " + switching)
        ]
    let shares (found: Model) =
        (Description.ofModel found).Environments |> List.choose _.Share
    for switching, first in [ "{independent: {b: 0.75, a: 0.25}}", 0.25; "{from-rows: {file: c.csv}}", 1.0 / 3.0 ] do
        let found = ok (model switching)
        near 1e-15 first (shares found).Head
        same (shares found) (shares (parse (ModelFile.write (Build.family found))))
    refused "Label it with a, b" (model "{independent: {b: 0.75, c: 0.25}}")

[<Fact>]
let ``events have their means as matrices`` () =
    same [ [ [ 0.5 ] ]; [ [ 0.5 ] ] ] (List.skip 4 (matrices (parse samples[2])))
    same [ [ [ 0.0; 2.0 ]; [ 0.0; 0.0 ] ]; [ [ 2.0; 0.0 ]; [ -2.0; 1.0 ] ] ] (List.skip 2 (matrices (parse samples[3])))
    let exhaustive =
        "environments: {e: {events: [{stage: a, probability: 0.7, becomes: dead}, {stage: a, probability: 0.3, becomes: dead}]}}"
    same [ [ [ 0.0 ] ]; [ [ 0.0 ] ] ] (matrices (parse exhaustive))

[<Fact>]
let ``a continuous cycle is cut at its seasons, switches and data points`` () =
    let model = parse samples[3]
    match model.Dynamics with
    | Dynamics.Matrices(Succession.Periodic periodic) ->
        same
            [| 0.5, 0; 1.0, 0; 1.5, 0; 2.0, 1 |]
            (periodic.Pieces |> Array.map (fun piece -> System.Math.Round(piece.Until, 12), piece.Environment))
    | _ -> failwith "The model is not periodic."
    same (Some 1, 1.75) (model.Start.Environment, model.Start.Time)
    same 1.5 (parse (samples[3].Replace("time: 1.75", "environment: holiday"))).Start.Time

[<Theory>]
[<InlineData("{\n\t// a note: one\n\t\"environments\": {\"e\": {\"matrix\": [[0, \"2\"], [5e-1, 0]]}}\n}")>]
[<InlineData("\uFEFF---\r\nenvironments:\r\n  e:\r\n    matrix:\u00A0[0 2; 0.5 0]  # MATLAB\r\n")>]
[<InlineData("```yaml\nenvironments:\n  e:\n    matrix: |\n      0 2\n      0.5 0\n```")>]
[<InlineData("parameters: {t: x / 4, x: 2}\nenvironments: {e: {matrix: '[0, max(x, t); 1 - t, 0]'}}")>]
[<InlineData("parameters: {p: 0.5}\nenvironments: {e: {matrix: '[0 4 * p; 1 - p 0]'}}")>]
[<InlineData("environments: {e: {<<: &usual {matrix: 7}, matrix: [[&none 0, 2], [1/2, *none]]}}")>]
let ``one matrix may be written in many ways`` (text: string) =
    same [ [ [ 0.0; 2.0 ]; [ 0.5; 0.0 ] ] ] (matrices (parse text))

[<Theory>]
[<InlineData("environments: {a: {matrix: 1}, b: {matrix: 2}}\nswitching: {from-rows: [[0.333, 0.666], [0.5, 0.5]]}",
             "rescaled")>]
[<InlineData("environments: {a: {births: 1, survival: 1.1}}", "survival-above-one")>]
[<InlineData("environments: {a: {matrix: 1.1}}", "")>]
[<InlineData("time: continuous\nenvironments: {a: {losses: [[1, 0], [-2, 1]]}}", "survival-above-one")>]
[<InlineData("time: continuous\nenvironments: {a: {losses: [[0.3, 0, 0], [-0.1, 1, 0], [-0.2, 0, 1]]}}", "")>]
[<InlineData("time: pulsed\ninterval: 1\noffspring: 2\nmortality: 3 * exp(x / 9) / (1 + exp(x / 9))", "")>]
[<InlineData("time: pulsed\ninterval: 1\noffspring: 2\nmortality: 1 - 0.5 * (1 - 1 / x)^0 + x / (x + 5)", "")>]
[<InlineData("time: continuous\nage: {oldest: 3, fertility: x * (3 - x), mortality: 1 / (3 - x)}", "")>]
let ``a sound model has only the warnings that it earns`` (text: string, expected: string) =
    same expected (String.concat " " (codes (parse text).Notes))

[<Theory>]
[<InlineData("environments:\n  a:\n    births: [[0, -2], [0, q]]\n    survivl: 1\nunits: day",
             "line 3 (environments.a.births, row 1, column 2): -2 is negative|'q'|line 4|Did you mean 'survival'|Did you mean 'unit'")>]
[<InlineData("environments: {a: {matrix: [[0, min(1, 2)], [1, 0]]}}", "in quotes")>]
[<InlineData("environments:\n  a:\n    matrix: 0,5", "decimals with a point")>]
[<InlineData("environments: {a: {matrix: [[0, 1], [1]]}}", "Row 2 has 1 cell")>]
[<InlineData("environments: {a: {matrix: 2 +}}", "ends too soon")>]
[<InlineData("environments: {a: {matrix: tan(1)}}", "no function or series 'tan'")>]
[<InlineData("environments: {a: {matrix: t - 1}}", "negative when t = 0")>]
[<InlineData("environments: {a: {births: 1, losses: 1}}", "time: continuous")>]
[<InlineData("environments: {a: {births: 1, matrix: 1}}", "more than one way")>]
[<InlineData("environments:\n  a: {matrix: 1}\n  a: {matrix: 2}", "line 3|already given on line 2")>]
[<InlineData("environments: {a: {matrix: 1}, b: {matrix: 2}}", "switching")>]
[<InlineData("environments: {a: {matrix: '[0 1; 1 0]'}, dry: {matrix: 2}}\nswitching: independent",
             "dry|1 row and 1 column")>]
[<InlineData("environments: {a: {matrix: 1}, b: {matrix: 2}}\nswitching: {from-rows: [[0.9, 0.4], [0.1, 0.6]]}",
             "1.3|from-columns")>]
[<InlineData("environments: {a: {matrix: 1}, b: {matrix: 2}}\nswitching: {from-rows: [[1, 0], [0, 1]]}", "{a}|{b}")>]
[<InlineData("environments: {a: {matrix: 1}, b: {matrix: 2}}\nswitching: {independent: [7, 3]}", "sum to 10")>]
[<InlineData("environments: {a: {events: [{stage: 1, probability: 0.7}, {stage: 1, probability: 0.7}]}}", "sum to 1.4")>]
[<InlineData("environments: {a: {events: [{stage: s, probability: 1, births: {s: 1.5, z: 1}}]}}",
             "whole number|no stage 'z'")>]
[<InlineData("parameters: {a: b + 1, b: a / 2}\nenvironments: {e: {matrix: a}}", "circle|a, b")>]
[<InlineData("parameters: {a: 0}\nenvironments: {e: {matrix: 1 / a}}", "infinite")>]
[<InlineData("format: 99\nnew: 1", "'99'")>]
[<InlineData("unit: day\nenvironments:\n  a: {matrix: 1}\n\tb: {matrix: 1}", "line 4|tab")>]
[<InlineData("environments: [", "not valid YAML")>]
[<InlineData("time: continuous\nenvironments: {e: {births: 1 + sin(t)}, f: {births: 1}}\nswitching: cycle", "`period`")>]
[<InlineData("time: continuous\nenvironments: {e: {losses: [[-1, 0], [2, 1]]}}", "-1 is negative|2 is positive")>]
[<InlineData("time: continuous\nenvironments: {e: {matrix: [[-1, -3], [2, 1]]}}", "-3 is negative")>]
[<InlineData("time: continuous\nperiod: 3\nenvironments: {a: {matrix: 1}, b: {matrix: 2}}\nswitching: cycle",
             "add up to 2")>]
[<InlineData("time: continuous\nenvironments: {a: {matrix: 1}, b: {matrix: 2}}\nswitching: {from-rows: [[-1, 2], [1, -2]]}",
             "from-columns")>]
[<InlineData("time: continuous\nenvironments: {a: {matrix: 1}, b: {matrix: 2}}\nswitching: cycle\ninitial: {time: 1.5, environment: a}",
             "falls in 'b'")>]
[<InlineData("time: continuous\nperiod: 1\nage: {oldest: 3, fertility: 'if(abs(t - 0.3) + abs(x - 2) < 0.001, -1, 1)', mortality: 1 - x}",
             "age.fertility|age.mortality")>]
[<InlineData("time: pulsed\ninterval: 0\nmortality: log(x)\noffspring: {table: [0.5, 0.3]}",
             "interval|not positive|x = 1|sums to 0.8")>]
[<InlineData("time: pulsed\ninterval: 1\noffspring: 2\nmortality: 1 + x - x^2 / 1e7", "falls")>]
[<InlineData("time: pulsed\ninterval: 1\noffspring: 2\nmortality: if(abs(x - 50000) < 1, 0.5, 1)", "0.5 at x = 50000")>]
let ``every fault of a file is listed, with its place and way out`` (text: string, words: string) =
    refused words (ModelFile.parse text)

[<Fact>]
let ``a fault is reported once, and not again where its number is used`` () =
    for parameter in [ "1 +"; "log(-1)"; "p" ] do
        let message =
            problems (
                ModelFile.parse $"parameters: {{p: {parameter}}}\nenvironments: {{e: {{matrix: [[p, 2 * p], [1, p]]}}}}"
            )
        same 1 (message.Split '\n').Length

[<Fact>]
let ``a written family reads back as the same model`` () =
    for sample in samples do
        let family = ok (ModelFile.parseFamily sample)
        let text = ModelFile.write family
        let again = ok (ModelFile.parseFamily text)
        same (ok (Description.ofFamily family)) (ok (Description.ofFamily again))
        same text (ModelFile.write again)

[<Fact>]
let ``a family written from files needs none, and keeps the options`` () =
    let options = {
        ReadOptions.none with
            Switching = Some FileSwitching.Independent
            Weights = [ 0.75; 0.25 ]
            BirthRows = [ "*1: a" ]
    }
    let model =
        ok (readWith options [] [ file "1998.csv" ",*1: a,~\n*1: a,0,2\n~,0.1,0.7\n"; file "null.csv" "0,3\n0.5,0" ])
    same (Description.ofModel model) (Description.ofModel (parse (ModelFile.write (Build.family model))))

[<Fact>]
let ``models built in code are those of their files`` () =
    let scalar (value: float) = Matrix.ofRows [ [ value ] ]
    let good, bad = VitalRates.Split(scalar 2.0, scalar 0.5), VitalRates.Split(scalar 0.0, scalar 0.25)
    let both, chain = [ "good", good; "bad", bad ], Matrix.ofRows [ [ 0.0; 1.0 ]; [ 1.0; 0.0 ] ]
    let discrete = "environments: {good: {births: 2, survival: 0.5}, bad: {survival: 0.25}}\nswitching: "
    let continuous = "time: continuous\n" + discrete.Replace("survival", "losses")
    let uneven = Matrix.ofRows [ [ 0.5; 1.0 ]; [ 0.5; 0.0 ] ]
    for built, text in
        [
            Build.constant (VitalRates.Whole(scalar 2.0))
            |> Result.bind (Build.withStages [ "all" ])
            |> Result.bind (Build.withBirths [ "all" ] []),
            "stages: [all]\nenvironments: {always: {matrix: 2}}\nbirths: {rows: all}"
            Build.cycle both |> Result.bind (Build.startingIn "bad"), discrete + "cycle\ninitial: {environment: bad}"
            Build.independent [ 0.75; 0.25 ] both, discrete + "{independent: [0.75, 0.25]}"
            Build.markovByRows chain both, discrete + "{from-rows: [[0, 1], [1, 0]]}"
            Build.markovByColumns uneven both, discrete + "{from-rows: [[0.5, 0.5], [1, 0]]}"
            Build.continuous good, "time: continuous\nenvironments: {always: {births: 2, losses: 0.5}}"
            Build.continuousCycle [ "good", 1.0, good; "bad", 1.0, bad ] |> Result.bind (Build.startingAt 1.5),
            continuous + "cycle\ninitial: {time: 1.5}"
            Build.continuousMarkov chain both, continuous + "{from-rows: [[-1, 1], [1, -1]]}"
            Build.age (Some 1.0) 3.0 "x * (1 + cos(2 * pi * t))" "0.5", samples[5]
            Build.pulsed 0.5 "0.3 + 0.04 * x" (Litter.Geometric 2.0)
            |> Result.bind (Build.withPopulation [ 5.0 ]),
            samples[6]
        ] do
        same (Description.ofModel (parse text)) (Description.ofModel (ok built))
    refused
        "environment 'a', matrix, row 1, column 1|named twice"
        (Build.cycle [ "a", VitalRates.Whole(scalar nan); "a", good ])
    refused "empty" (Build.independent [] [])
