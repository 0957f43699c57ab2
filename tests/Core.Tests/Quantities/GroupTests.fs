/// Groups in both kinds of time: their theorems, and their answers against plain linear algebra and exact laws.
module PopFun.Tests.GroupTests

open FsCheck.FSharp
open MathNet.Numerics.LinearAlgebra
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private settings = { Settings.defaults with Threads = 1 }
let private model (text: string) = ok (ModelFile.parse text)
let private family (text: string) = ok (ModelFile.parseFamily text)
let private number (key: string) (found: Model) = known (ok (Answers.number settings key found))
let private ask (question: Question) (key: string) (found: Model) =
    known ((ok (Answers.ask settings question found)).Number key)
let private radius (matrix: Matrix<float>) = matrix.Evd().EigenValues |> Seq.map _.Magnitude |> Seq.max
let private dense (rows: float list list) = Matrix<float>.Build.DenseOfRows(List.map Seq.ofList rows)
let private listed (values: float seq) =
    "[" + String.concat ", " (Seq.map ExprText.number values) + "]"
let private written (rows: float list list) = "[" + String.concat ", " (List.map listed rows) + "]"

let private sourceAndSink =
    "stages: [young, adult]
groups: [north, south]
parameters: {clutch: {north: 1.4, south: 0.5}}
environments: {e: {births: [[0, clutch], [0, 0]], survival: [[0, 0], [0.4, 0.6]]}}
dispersal: [{stages: [young], from-rows: [[0.9, 0.1], [0.2, 0.7]]}]
"

let private lambdaOf (north: float) (south: float) (link: float) =
    radius (
        dense [
            [ 0.0; 0.0; 0.9 * north; 0.2 * south ]
            [ 0.0; 0.0; link * north; 0.7 * south ]
            [ 0.4; 0.0; 0.6; 0.0 ]
            [ 0.0; 0.4; 0.0; 0.6 ]
        ]
    )

/// A life cycle of two seasons, with a factor on the births of each group, and a dispersal that loses nobody.
type private Landscape = { Rates: float list; Factors: float list; Moves: float list list }

let private landscapes: FsCheck.Arbitrary<Landscape> =
    let share = Gen.choose (1, 19) |> Gen.map (fun step -> float step / 20.0)
    Arb.fromGen (
        gen {
            let! count = Gen.choose (2, 4)
            let! rates = Gen.listOfLength 4 share
            let! factors = Gen.listOfLength count share
            let! weights = Gen.listOfLength count (Gen.listOfLength count share)
            return {
                Rates = rates
                Factors = factors
                Moves = [ for row in weights -> List.map (fun own -> own / List.sum row) row ]
            }
        }
    )

let private cycleOf (landscape: Landscape) (factor: string) =
    let rate (index: int) = ExprText.number landscape.Rates[index]
    $"stages: [young, adult]
parameters: {{f: {factor}}}
environments:
  a: {{births: [[0, 5 * f], [0, 0]], survival: [[0, 0], [{rate 0}, {rate 1}]]}}
  b: {{births: [[f, f], [0, 0]], survival: [[{rate 2}, 0], [0.04, {rate 3}]]}}
switching: cycle
"

let private groupsOf (landscape: Landscape) =
    "groups: [" + String.concat ", " (List.mapi (fun index _ -> $"g{index}") landscape.Factors) + "]\n"

[<Fact>]
let ``Identical groups, with dispersal that loses nobody, change nothing`` () =
    forMost 25 landscapes (fun landscape ->
        provided true (fun () ->
            let alone = cycleOf landscape "0.7"
            let joined =
                model (
                    alone + groupsOf landscape + $"dispersal: {{stages: young, from-rows: {written landscape.Moves}}}"
                )
            for key in [ "growthRate"; "r0" ] do
                agree (number key (model alone)) (number key joined)))

[<Fact>]
let ``Without dispersal r is that of the best group, and losses on the way never raise it`` () =
    forMost 25 landscapes (fun landscape ->
        provided true (fun () ->
            let apart = cycleOf landscape (listed landscape.Factors) + groupsOf landscape
            let moving (kept: float) =
                number
                    "growthRate"
                    (model (
                        apart
                        + $"dispersal: {{from-rows: {written (List.map (List.map ((*) kept)) landscape.Moves)}}}"
                    ))
            agree
                (number "growthRate" (model (cycleOf landscape (ExprText.number (List.max landscape.Factors)))))
                (number "growthRate" (model apart))
            near 1e-10 ((moving 1.0).Value + log 0.8) (moving 0.8).Value))

[<Fact>]
let ``Elements, groups and links have the derivatives of the whole matrix, and only the whole is ranked`` () =
    let result = ok (Sensitivity.run settings Target.Lambda (model sourceAndSink))
    let slope (name: string) =
        (result.Parameters |> List.find (fst >> (=) name) |> snd).Value
    near 1e-8 ((lambdaOf 1.4 0.50001 0.1 - lambdaOf 1.4 0.49999 0.1) / 2e-5) (slope "clutch.south").Sensitivity
    near 1e-10 (slope "clutch").Elasticity ((slope "clutch.north").Elasticity + (slope "clutch.south").Elasticity)
    same [ "clutch.north"; "clutch.south" ] result.Elements
    same [ "north"; "south" ] (result.Groups |> List.map _.Name)
    near 1e-10 1.0 (result.Groups |> List.sumBy _.Derivative.Elasticity)
    let link = result.Links |> List.find (_.Name >> (=) "the dispersal of young from north to south")
    near 1e-8 (0.1 * (lambdaOf 1.4 0.5 0.10001 - lambdaOf 1.4 0.5 0.09999) / 2e-5) link.Derivative.Sensitivity
    Assert.DoesNotContain(result.MattersMost.Value.Name, result.Elements)

[<Fact>]
let ``An element is set alone or with its whole, also where a formula or a law names it`` () =
    let named =
        family (
            sourceAndSink.Replace("south: 0.5", "south: clutch.north / 2")
            + "uncertain: {clutch.north: {law: gamma, mean: 1, sd: 0.1}}"
        )
    let lambda (name: string) (value: float) =
        Family.set name value named |> Result.bind Family.model |> ok |> number "lambda"
    honest 1e-10 (lambdaOf 2.0 1.0 0.1) (lambda "clutch.north" 2.0)
    honest 1e-10 (lambdaOf 1.4 3.0 0.1) (lambda "clutch[2]" 3.0)
    honest 1e-10 (lambdaOf 2.0 2.0 0.1) (lambda "clutch" 2.0)
    same [ "clutch.north"; "clutch.south" ] (Family.elements "clutch" named)
    same (Some 0.7, None) (Family.valueOf "clutch.south" named, Family.valueOf "clutch" named)

[<Fact>]
let ``mix sums along its matrix's axis, in flows and in discrete time`` () =
    let ages, towns = [ [ 8.0; 3.0 ]; [ 1.0; 5.0 ] ], [ [ 0.8; 0.2; 0.0 ]; [ 0.1; 0.9; 0.0 ]; [ 0.3; 0.0; 0.7 ] ]
    let common =
        $"groups: {{age: [child, adult], town: [a, b, c]}}
parameters: {{C: {{by: age, values: {written ages}}}, M: {{by: town, values: {written towns}}}, w: {{a: 1, b: 0.6, c: 1.3}}}}\n"
    let weak = Matrix<float>.Build.DenseOfDiagonalArray [| 1.0; 0.6; 1.3 |]
    let expected = radius ((dense ages).KroneckerProduct(weak * dense towns))
    for force in [ "mix(C, mix(M, I))"; "mix(M * C, I)" ] do
        let flows =
            $"time: continuous\ncompartments: {{S: 1, I: 0}}\ninfected: [I]\nflows: [{{from: S, to: I, rate: 'w * S * {force}'}}, {{from: I, each: 1}}]"
        honest 1e-9 expected (number "r0" (model (common + flows)))
    let crowded =
        model (
            common
            + "sizes: {N: [1]}\nenvironments: {e: {births: '3 / (1 + mix(M, N))'}}\ninitial: {population: 1}"
        )
    honest 1e-6 12.0 (number "longRunSize" crowded)

[<Fact>]
let ``A kernel in groups that ignores its trait is the matrix model`` () =
    let cycle (more: string) (next: string) =
        model
            $"groups: [a, b]
parameters: {{f: [0.9, 0.2], s: 0.5}}{more}
transitions: [{{survival: s}}, {{births: f, by: survivors{next}}}]
environments: {{wet: {{parameters: {{s: [0.7, 0.6]}}}}, dry: {{}}}}
switching: cycle
dispersal: {{from-rows: [[0.8, 0.1], [0.3, 0.6]]}}
initial: {{population: {{a: 1}}}}"
    let kernel, plain =
        cycle "\ntrait: {name: z, min: 0, max: 1}" ", next: {law: uniform, min: 0, max: 1}", cycle "" ""
    let step (first: float) (second: float) =
        dense [ [ 0.8 * first; 0.3 * second ]; [ 0.1 * first; 0.6 * second ] ]
    honest 1e-7 (sqrt (radius (step 1.4 0.7 * step 1.6 0.8))) (number "lambda" kernel)
    for key in [ "r0"; "extinctionProbability" ] do
        agree (number key plain) (number key kernel)

[<Theory>]
[<InlineData("transitions: [{survival: 0.8}, {births: 1.2, by: survivors}]")>]
[<InlineData("environments: {e: {births: 1.2, survival: 0.8, by: survivors}}")>]
[<InlineData("environments: {e: {events: [{stage: 1, probability: 0.8, births: {1: {law: poisson, mean: 1.5}}}, {stage: 1, probability: 0.2, becomes: dead}]}}")>]
let ``Survivors who die as they disperse have bred before`` (cycle: string) =
    let found = model ("groups: [a, b]\ndispersal: {from-rows: [[0.5, 0.25], [0.25, 0.5]]}\n" + cycle)
    let next (chance: float) =
        0.2 + 0.8 * (0.25 + 0.75 * chance) * exp (1.5 * 0.75 * (chance - 1.0))
    honest 1e-8 (List.fold (fun chance _ -> next chance) 0.0 [ 1..2000 ]) (number "extinctionProbability" found)

[<Fact>]
let ``Ceilings act in turn within each group, after dispersal`` () =
    let found =
        model (
            sourceAndSink
            + "ceiling: [{size: 4, stages: [young south]}, {size: 50}]\ninitial: {population: {adult: [50, 0]}}"
        )
    let last = (ok (Simulation.run settings { Simulation.standard with Until = 1.0 } found)).Series[1]
    List.iter2 (near 1e-12) [ 63.0 * 50.0 / 93.0; 4.0; 30.0 * 50.0 / 93.0; 0.0 ] (List.map snd last.Stages)
    List.iter2 (near 1e-12) [ 50.0; 4.0 ] (last.Groups |> List.map _.Mean)
    near
        1e-12
        4.0
        (ok (Simulation.run settings { Simulation.standard with Until = 1.0; Count = [ "south" ] } found))
            .Series[1].Mean

[<Fact>]
let ``Occupancy and the risk of each group follow the law of individuals`` () =
    let found =
        model
            "groups: [a, b]\nparameters: {s: [0.9, 0.5]}\nenvironments: {e: {survival: s}}\ninitial: {population: [2, 3]}"
    let lasting = [ 1.0 - (1.0 - 0.81) ** 2.0; 1.0 - 0.75 ** 3.0 ]
    let question = Question.ofKey "occupancy" |> Question.withBelow 1.0 |> Question.withUntil 2
    let occupancy = ask question "occupancy" found
    near (3.0 * occupancy.Error) (List.sum lasting) occupancy.Value
    let result =
        ok (Simulation.run settings { Simulation.standard with Until = 2.0; Below = Some 1.0; Paths = 4000 } found)
    for expected, group in List.zip lasting result.Series[2].Groups do
        near 0.04 expected group.Occupied
        near 1e-12 (1.0 - group.Occupied) group.Below.Value

let private withFiles (text: string) (files: (string * string) list) =
    readWith ReadOptions.none [ for name, content in files -> file name content ] [ file "model.yaml" text ]

[<Theory>]
[<InlineData("from-rows: {file: d.csv}", ",south,north\nsouth,0.7,0.2\nnorth,0.1,0.9")>]
[<InlineData("file: d.csv", "to\\from,north,south\nnorth,0.9,0.2\nsouth,0.1,0.7")>]
[<InlineData("file: d.csv", "From;To;p\nnorth;north;0,9\nnorth;south;0,1\nsouth;north;0,2\nsouth;south;0,7")>]
[<InlineData("from-columns: [[0.9, 0.2], [0.1, 0.7]]", "")>]
[<InlineData("from-rows: {north: {north: 0.9, south: 0.1}, south: {north: 0.2, south: 0.7}}", "")>]
let ``Sites and dispersal come from files in any usual form, and are written back`` (shares: string, table: string) =
    let text =
        $"stages: [young, adult]
groups: {{file: sites.csv}}
environments: {{e: {{births: [[0, clutch], [0, 0]], survival: {{north: {{file: t.csv}}, south: [[0, 0], [0.4, 0.6]]}}}}}}
dispersal: {{stages: young, {shares}}}"
    let found =
        ok (
            withFiles text [ "d.csv", table; "sites.csv", "site,clutch\nnorth,1.4\nsouth,0.5"; "t.csv", "0,0\n0.4,0.6" ]
        )
    honest 1e-10 (lambdaOf 1.4 0.5 0.1) (number "lambda" found)
    same (matrices found) (matrices (model (ModelFile.write (Build.family found))))

[<Theory>]
[<InlineData("dispersal: {from-rows: [[0.9, 0.3], [0.2, 0.7]]}", "'a' sum to 1.2")>]
[<InlineData("dispersal: {from-rows: [[1.1, -0.1], [0.2, 0.7]]}", "negative")>]
[<InlineData("dispersal: {file: d.csv, rest: stay}", "d.csv, line 3")>]
[<InlineData("dispersal: {links: [{from: a, to: b, share: 0.1}]}", "rest: stay")>]
[<InlineData("varying: {u: {law: uniform, min: 0, max: 1}}\ndispersal: {from-rows: [[0.5, u], [0, 1]]}",
             "must never sum to over 1")>]
[<InlineData("ceiling: [50, 20]", "parameter by group")>]
[<InlineData("parameters: {k: [2, 3]}\nperiod: k", "differs between groups")>]
[<InlineData("parameters: {k: {a: 2}}", "'b' has no value")>]
[<InlineData("initial: {population: {a: 5}}", "several stages")>]
let ``What cannot be meant is refused with its place`` (more: string, words: string) =
    let text =
        "groups: [a, b]\nstages: [x, y]\nenvironments: {e: {births: [[0, 1], [0, 0]], survival: 0.5}}\n"
        + more
    refused words (withFiles text [ "d.csv", "from,to,share\na,b,0.1\nb,c,0.1" ])

[<Fact>]
let ``A census gives each group its own rates and its own doubt`` () =
    let census = "site,stage,fate,n,count\nlow,a,a,1,30\nlow,a,dead,1,10\nhigh,a,a,0,10\nhigh,a,dead,0,10"
    let found =
        ok (withFiles "census: {file: c.csv, group: site, count: count, offspring: {a: n}}" [ "c.csv", census ])
    same [ "a low"; "a high" ] (stagesOf found)
    same [ [ [ 1.0; 0.0 ]; [ 0.0; 0.0 ] ]; [ [ 0.75; 0.0 ]; [ 0.0; 0.5 ] ] ] (matrices found)
    let draw = (CensusPosterior.draws 1UL found.Blueprint).Value
    let survival = List.init 300 (fun index -> (matrices (ok (Validation.model (Faults()) (draw index))))[1])
    near 0.03 (30.5 / 41.0) (survival |> List.averageBy (fun own -> own[0][0]))
    near 0.03 0.5 (survival |> List.averageBy (fun own -> own[1][1]))

[<Fact>]
let ``Counts of one group give its element back`` () =
    let text =
        "groups: [a, b]
stages: [n]
parameters: {f: [1, 1]}
environments: {e: {births: f}}
initial: {population: 100}
observations: {times: [1, 2], columns: {inB: {law: normal, mean: n.b, sd: 1, values: [120, 144]}, all: {law: normal, mean: n, sd: 1, values: [220, 244]}}}"
    near
        1e-5
        1.2
        (ok (Calibration.run settings [ "f.b" ] (Question.ofKey "lambda") (family text))).Parameters.Head.Estimate

[<Fact>]
let ``Groups built in code are those of a file`` () =
    let built =
        Draft.discrete
        |> Draft.withStages [ "young"; "adult" ]
        |> Draft.withAxis "site" [ "north"; "south" ]
        |> Draft.withByLabel "clutch" [ "south", 0.5; "north", 1.4 ]
        |> Draft.withRates "e" [ [ "0"; "clutch" ]; [ "0"; "0" ] ] [ [ "0"; "0" ]; [ "0.4"; "0.6" ] ]
        |> Draft.withDispersal [ "young" ] [ [ "0.9"; "0.1" ]; [ "0.2"; "0.7" ] ]
    same (matrices (model sourceAndSink)) (matrices (ok (Result.bind Family.model (Draft.family built))))

[<Fact>]
let ``A new value of an element accounts for the whole difference that it makes`` () =
    let result =
        ok (Compare.parameters settings (Question.ofKey "lambda") [ "clutch[2]", 1.0 ] (family sourceAndSink))
    honest
        1e-6
        (lambdaOf 1.4 1.0 0.1 - lambdaOf 1.4 0.5 0.1)
        (result.Parameters |> List.find (_.Name >> (=) "clutch.south")).Amount

[<Fact>]
let ``Outside the flows an element has its value, and a parameter by group is refused`` () =
    let lasting (duration: string) =
        model
            $"time: continuous
groups: [a, b]
compartments: {{S: 100, I: 1}}
infected: [I]
parameters: {{v: [2, 3], w: 2 * v.a, beta: 0.02}}
flows: [{{from: S, to: I, rate: beta * S * I}}, {{from: I, each: 1}}]
environments: {{x: {{duration: {duration}, parameters: {{beta: 0.03}}}}, y: {{duration: 1}}}}
switching: cycle"
    honest 1e-9 1.8 (number "growthRate" (lasting "2 * v.a"))
    refused "only flows and starting sizes" (Answers.number settings "growthRate" (lasting "w"))

[<Fact>]
let ``A heading with spaces names a parameter, and the description shows each value once`` () =
    let text =
        "groups: {file: sites.csv}\nvarying: {u: {law: uniform, min: 0, max: 1}}\n"
        + "environments: {e: {births: Clutch_size * u, survival: 0.5}}"
    let found = ok (withFiles text [ "sites.csv", "Site,Clutch size\nnorth,1.4\nsouth,0.5" ])
    let births = (Description.ofModel found).Environments.Head.Matrices.Head
    Assert.Equal("1.4 * u", births.Formulas[(0, 0)])

[<Fact>]
let ``A group that starts under the threshold is said to owe its risk to that`` () =
    let found = model (sourceAndSink + "initial: {population: {adult north: 50}}")
    let question = Question.ofKey "byGroup" |> Question.withBelow 5.0 |> Question.withUntil 3
    let note =
        (ok (Answers.ask settings question found)).Warnings
        |> List.find (fun own -> own.Code = "group-starts-below")
    Assert.Contains("is 1 in south because", note.Message)
