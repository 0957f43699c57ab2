/// Tables of environments.
module PopFun.Tests.EnvironmentTableTests

open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private life: string =
    "parameters: {clutch: 1, stay: 0.5}\ntransitions: [{births: clutch}, {survival: stay}]\nswitching: cycle\n"

let private withTable (model: string) (table: InputFile) : Result<Model, Problem list> =
    readWith ReadOptions.none [ table ] [ file "m.yaml" (model + "environments: {file: " + table.Name + "}") ]

let private namesOf (model: Model) : string list = (Description.ofModel model).Environments |> List.map _.Name

[<Theory>]
[<InlineData("year,clutch,stay\n1990,1.5,0.5\n1991,0.25,0.25\n", "1990")>]
[<InlineData("\uFEFFYear;Stay;Clutch;\r\n1990;0,5;1,5;\r\n\r\n1991;0,25;0,25;\r\n", "1990")>]
[<InlineData("\"\",\"year\",\"clutch\",\"stay\"\n\"1\",1990,1.5,0.5\n\"2\",1991,0.25,0.25\n", "1990")>]
[<InlineData("\"clutch\" \"stay\"\n\"wet\" 1.5 0.5\n\"dry\" 0.25 0.25\n", "wet")>]
[<InlineData("Rates by year\n\nclutch\n1.5\n0\n", "1")>]
let ``a table replaces parameters, however it was saved`` (table: string, first: string) =
    let model = ok (withTable life (file "y.csv" table))
    same first (namesOf model).Head
    honest 1e-12 0.0 (GrowthRate.estimate Settings.defaults model)

[<Fact>]
let ``flows take a workbook, with durations`` () =
    let flows =
        "time: continuous\ncompartments: {S: 1, I: 0.001}\ninfected: [I]\nparameters: {b: 1}\nswitching: cycle\n"
        + "flows: [{from: S, to: I, rate: b * S * I}, {from: I, to: S, each: 1}]\n"
    let model = ok (withTable flows (workbook "y.xlsx" [ "seasons", "season|duration|b\nwet|1|5\ndry|3|1" ]))
    honest 1e-9 1.0 (GrowthRate.estimate Settings.defaults model)

[<Theory>]
[<InlineData("year,clutch,notes\n1990,1,a\n", "'notes' is no parameter")>]
[<InlineData("cluch,stay\n1.5,0.5\n", "'cluch' is no parameter|Did you mean 'clutch'")>]
[<InlineData("year,clutch\n1990,1\n1990,2\n", "line 3|earlier line")>]
[<InlineData("year,clutch\n1990,1\n1991,NA\n", "line 3|(clutch)")>]
[<InlineData("year,stay,stay\n1990,0.1,0.2\n", "stay")>]
[<InlineData("year,clutch\n", "no lines")>]
let ``nothing in a table is passed over`` (table: string, words: string) =
    refused words (withTable life (file "y.csv" table))
