/// In a life table an individual must survive to an age before it breeds there.
module PopFun.Tests.LifeTableTests

open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private text: string = "age,lx,mx\n0,1,0\n1,0.04,25\n2,0.01,30\n"
let private ofTable (table: string) : Model = ok (read [ file "t.csv" table ])
let private ofModel (model: string) : Model =
    ok (readWith ReadOptions.none [ file "t.csv" text ] [ file "m.yaml" model ])
let private number (key: string) (model: Model) : float =
    (known (ok (Answers.number Settings.defaults key model))).Value

/// The chance that a newborn's line dies out, by iterating its generating function from 0.
let private dyingOut () : float =
    let next (q: float) =
        0.96 + 0.04 * exp (25.0 * (q - 1.0)) * (0.75 + 0.25 * exp (30.0 * (q - 1.0)))
    List.fold (fun q _ -> next q) 0.0 [ 1..2000 ]

[<Fact>]
let ``maturity and extinction follow survival, however the table comes in`` () =
    let table, start = ofTable text, "\ninitial: {population: [1, 0, 0]}"
    let named = "environments: {e: {matrix: {file: t.csv}}}\nbirths: {rows: [1]}"
    for model in
        [
            ofModel (ModelWriter.write (Validation.prepare (Faults()) table.Blueprint) + start)
            ofModel (named + start)
            ofModel (named + "\nstages: [a, b, c]\nparameters: {k: 1}\nscale: {by: k}" + start)
            ofModel (
                "environments: {e: {matrix: {file: t.csv}}, f: {matrix: {file: t.csv}}}\nswitching: cycle\nbirths: {rows: [1]}"
                + start
            )
        ] do
        near 1e-12 0.04 (number "chanceOfMaturity" model)
        near 1e-12 1.0 (number "ageAtMaturity" model)
        near 1e-9 (dyingOut ()) (number "extinctionProbability" model)
    near 1e-12 0.04 (number "chanceOfMaturity" table)
    near 1e-12 1.3 (number "r0" table)

[<Fact>]
let ``simulated newborns leave nobody unless they survive`` () =
    let model =
        ofModel "environments: {e: {matrix: {file: t.csv}}}\nbirths: {rows: [1]}\ninitial: {population: [1, 0, 0]}"
    let request = { Simulation.standard with Until = 1; Paths = 4000; Individuals = true }
    near 0.015 0.96 (List.last (ok (Simulation.run Settings.defaults request model)).Series).Extinct

[<Fact>]
let ``the ranking is of the table's own survivals and fertilities`` () =
    // R0 = p0 (m1 + p1 m2), with p0 = 0.04 and p1 = 0.25.
    let expected = [
        "survival from age 0 to age 1", 32.5, 1.0
        "the fertility of age 1", 0.04, 1.0 / 1.3
        "survival from age 1 to age 2", 1.2, 0.3 / 1.3
        "the fertility of age 2", 0.01, 0.3 / 1.3
    ]
    let ranking = (ok (Sensitivity.ask Settings.defaults (Question.ofKey "r0") (ofTable text))).Ranking
    for (name, sensitivity, elasticity), found in List.zip expected ranking do
        same name found.Name
        near 1e-8 sensitivity found.Derivative.Sensitivity
        near 1e-8 elasticity found.Derivative.Elasticity

[<Theory>]
[<InlineData("Age (years),lx,mx\n0,1,0\n5,0.5,3\n", "5 years")>]
[<InlineData("age in days,lx,mx\n0,1,0\n1,0.5,3\n", "day")>]
[<InlineData("x,lx,mx\nweeks,share,eggs\n0,1,0\n2,0.5,3\n", "2 weeks")>]
[<InlineData("x,lx,mx\n0,1,0\n2,0.5,3\n", "2 units of age")>]
let ``a step is as long as the ages are apart`` (table: string, step: string) =
    same (Some step) (ofTable table).TimeUnit

[<Theory>]
[<InlineData("Year Age mx lx\n2002 0 0.1053 1000\n2002 1 0.2222 900\n2002 2+ 1.1111 720\n")>]
[<InlineData("age,nMx,lx\n0,0.0202,100000\n1-4,0.0026,98000\n5-9,0.001,97000\n10+,0.02,96500\n")>]
let ``a period life table is refused by what it is`` (table: string) =
    refused "period life table|death rates" (read [ file "t.txt" table ])

[<Fact>]
let ``a table that begins with survivors is not taken to begin with newborns`` () =
    refused "line 2|age 0" (Error (ofTable "x,lx,mx\n1,80,0\n2,40,3\n").Refusals)
    same [] (ofTable "x,lx,mx\n1,1000,0\n2,400,3\n").Refusals
