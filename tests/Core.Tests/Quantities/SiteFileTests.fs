/// Dispersal, censuses and actions by site, as people write them.
module PopFun.Tests.SiteFileTests

open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private settings = { Settings.defaults with Threads = 1 }
let private model (text: string) = ok (ModelFile.parse text)

let private dispersing (rule: string) (table: string) =
    let text = $"groups: [a, b]\nenvironments: {{e: {{births: 0, survival: 1}}}}\ndispersal: [{{{rule}}}]"
    readWith ReadOptions.none [ file "d.csv" (table.Replace('|', '\n')) ] [ file "m.yaml" text ]

let private stayers = "from-rows: [[0.9, 0.1], [0.3, 0.7]]"

[<Theory>]
[<InlineData("from-rows: {file: d.csv}",
             "\"\",\"Var1\",\"Var2\",\"Freq\"|\"1\",\"a\",\"a\",0.9|\"2\",\"b\",\"a\",0.3|\"3\",\"a\",\"b\",0.1|\"4\",\"b\",\"b\",0.7")>]
[<InlineData("from-columns: {file: d.csv}, rest: stay", "Var1,Var2,value|a,a,0|b,a,0.1|a,b,0.3|b,b,0")>]
[<InlineData("from-rows: [[0, 0.1], [0.3, 0]], rest: stay", "")>]
let ``a matrix of dispersal may be long, or hold only those who leave`` (rule: string) (table: string) =
    let shares (found: Result<Model, Problem list>) = List.concat (List.concat (matrices (ok found)))
    List.iter2 (near 1e-15) (shares (dispersing stayers "")) (shares (dispersing rule table))

[<Theory>]
[<InlineData("file: d.csv", "Var1,Var2,Freq|a,a,1|b,b,1", "whether 'Var1' or 'Var2'")>]
[<InlineData("from-rows: [[0, 0.1], [0.3, 0]]", "", "`rest: stay`")>]
[<InlineData("file: d.csv", "from,to,share|a,a,0|a,b,0.1|b,a,0.3|b,b,0", "`rest: stay`")>]
let ``dispersal that leaves its direction or its stayers open is refused``
    (rule: string)
    (table: string)
    (words: string)
    =
    Assert.Contains(words, problems (dispersing rule table))

[<Fact>]
let ``dispersal in which nobody stays is written back so`` () =
    let found = ok (dispersing "from-rows: [[0, 0.1], [0.3, 0]], rest: die" "")
    same (matrices found) (matrices (ok (ModelFile.parse (ModelFile.write (Family.ofModel found)))))

[<Fact>]
let ``a census by group is fitted as a model file reads it`` () =
    let table = "site,stage,fate,young\nx,a,a,1\nx,a,dead,2\ny,a,a,0\ny,a,a,1\ny,a,a,0\ny,a,dead,0\n"
    let columns = CensusColumns.standard |> CensusColumns.withGroup "site" |> CensusColumns.withOffspring "a" "young"
    let census = ok (Census.read columns "c.csv" (new System.IO.MemoryStream((file "c.csv" table).Bytes)))
    Assert.Equal<(string option * float) list>(
        [ Some "x", 0.5; Some "y", 0.75 ],
        [ for year in census.Years -> year.Group, year.Survival[0, 0] ]
    )
    let text = "census: {file: c.csv, group: site, offspring: {a: young}}"
    same
        (matrices (ok (readWith ReadOptions.none [ file "c.csv" table ] [ file "m.yaml" text ])))
        (matrices (ok (ModelFile.parse (ModelFile.write (ok (Census.family ReadOptions.none census))))))

[<Fact>]
let ``a group has the marks of its own actions`` () =
    let text =
        "groups: [a, b, c]\nstages: [x]\nenvironments: {e: {births: 0, survival: 1}}\nactions: [{at: 1, to: x a, number: 2}, {at: 2, from: a, to: b, share: 0.5}]"
    let marks (group: string) =
        Simulation.actionTimes (ok (read [ file "m.yaml" text ])) (Some group) 5.0 10
    Assert.Equal<(float * string) list list>(
        [ [ 1.0, "release"; 2.0, "move" ]; [ 2.0, "move" ]; [] ],
        List.map marks [ "a"; "b"; "c" ]
    )

[<Theory>]
[<InlineData("{at: [0, 0, 1, 1], to: 1, number: 3}", 22.0)>]
[<InlineData("{at: [1, 1], from: 1, share: 0.5}", 2.5)>]
[<InlineData("{at: [0, 1], every: 1, from: 1, share: 0.5}", 2.5)>]
let ``an action is done at each of its times, and once where its repeats meet`` (action: string) (size: float) =
    let found =
        model $"environments: {{e: {{births: 0, survival: 1}}}}\ninitial: {{population: [10]}}\nactions: [{action}]"
    let question =
        Question.ofKey "expectedMinimum"
        |> Question.withAfter 1.0
        |> Question.withUntil 1.0
        |> Question.withoutIndividuals
    near
        1e-12
        size
        (known (
            (ok (Evaluation.run settings question [ ok (Catalogue.find "" "expectedMinimum") ] found)).Number
                "expectedMinimum"
        ))
            .Value
    Assert.Equal(action.Contains "every", found.Notes |> List.exists (fun note -> note.Code = "action-times-merged"))

[<Fact>]
let ``the names of sites may follow their numbers`` () =
    let text = "groups: {file: s.csv}\nstages: [n]\nenvironments: {e: {births: young, survival: 0}}"
    let found = ok (readWith ReadOptions.none [ file "s.csv" "young,site\n2,x\n3,y\n" ] [ file "m.yaml" text ])
    same [ "n x"; "n y" ] (stagesOf found)
    honest 1e-12 3.0 (known (ok (Answers.number settings "lambda" found)))
