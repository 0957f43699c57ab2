/// What the names and labels of matrices say: their parts, their direction, and the order of stages and environments.
module PopFun.Tests.LabelTests

open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private plant = [ [ 0.2; 2.0 ]; [ 0.3; 0.8 ] ]
let private survival = ",a,b\na,0.2,0\nb,0.3,0.8\n"
let private births = ",a,b\na,0,2\nb,0,0\n"
let private independent = { ReadOptions.none with Switching = Some FileSwitching.Independent }
let private transposed = { ReadOptions.none with Transpose = true }
let private r0 (model: Model) : float =
    (known (ReproductionNumber.estimate Settings.defaults model)).Value
let private ofYaml (text: string) (beside: InputFile list) : Result<Model, Problem list> =
    readWith ReadOptions.none beside [ file "m.yaml" text ]

[<Theory>]
[<InlineData("U", "F")>]
[<InlineData("matU", "matF")>]
[<InlineData("Tmat", "Fmat")>]
[<InlineData("site_A_survival", "site_A_fecundity")>]
[<InlineData("U2001", "F2001")>]
let ``survival and births are the parts of one matrix`` (first: string, second: string) =
    let files = [ file (second + ".csv") births; file (first + ".csv") survival ]
    near 1e-12 3.75 (r0 (ok (read files)))
    refused "`Switching`|parts" (readWith independent [] files)

[<Fact>]
let ``clonal births are added by their labels, and A must be the sum`` () =
    let book (whole: string) =
        workbook "m.xlsx" [
            "matA", "|a|b\na|0.2|" + whole + "\nb|0.3|0.8"
            "matU", "|a|b\na|0.2|0\nb|0.3|0.8"
            "matF", "|a|b\na|0|1.5\nb|0|0"
            "matC", "|b|a\nb|0|0\na|0.5|0"
        ]
    near 1e-12 3.75 (r0 (ok (read [ book "2" ])))
    refused "not the sum" (read [ book "2.1" ])

[<Fact>]
let ``each year may have its parts, and a matrix that is no part is refused`` () =
    let year (name: string) = [ file (name + "/U.csv") survival; file (name + "/F.csv") births ]
    let model = ok (readWith independent [] (year "2001" @ year "2002"))
    same [ "2001"; "2002" ] ((Description.ofModel model).Environments |> List.map _.Name)
    near 1e-6 3.75 (r0 model)
    refused "`Switching`|2 matrices" (read (year "2001" @ year "2002"))
    refused "growth cannot be added" (read (file "growth.csv" survival :: year "x"))
    let long = "from,to,value,type\na,a,0.2,survival\na,b,0.3,survival\nb,b,0.8,survival\nb,a,2,fecundity\n"
    near 1e-12 3.75 (r0 (ok (read [ file "m.csv" long ])))

[<Fact>]
let ``environments that only share the letters stay environments`` () =
    let count (model: Result<Model, Problem list>) = (Description.ofModel (ok model)).Environments.Length
    same 21 (count (readWith independent [] [ for letter in 'A' .. 'U' -> file $"{letter}.csv" survival ]))
    same 2 (count (ofYaml "environments: {U: {matrix: 2}, F: {matrix: 0.5}}\nswitching: independent" []))

[<Theory>]
[<InlineData("from\\to,a,b\na,0.2,0.3\nb,2,0.8\n")>]
[<InlineData("From,b,a\na,0.3,0.2\nb,0.8,2\n")>]
[<InlineData("to (columns) / from (rows),a,b\na,0.2,0.3\nb,2,0.8\n")>]
[<InlineData(",To,\n,a,b\na,0.2,0.3\nb,2,0.8\n")>]
[<InlineData("    to\nfrom   a   b\n   a 0.2 0.3\n   b 2.0 0.8\n")>]
[<InlineData("to      a    b\nfrom\na     0.2  0.3\nb     2.0  0.8\n")>]
[<InlineData("matrix(c(0.2, 2, 0.3, 0.8), 2, dimnames = list(from = c('a', 'b'), to = c('a', 'b')))")>]
[<InlineData("A <- rbind(c(0.2, 0.3), c(2, 0.8))\nnames(dimnames(A)) <- c('from', 'to')")>]
[<InlineData(",to b,to a\nfrom a,0.3,0.2\nfrom b,0.8,2\n")>]
[<InlineData("year,from,a,b\n2001,a,0.2,0.3\n2001,b,2,0.8\n")>]
let ``rows that are called from are the stage now, with or without a transpose`` (text: string) =
    for options in [ ReadOptions.none; transposed ] do
        same [ plant ] (matrices (ok (readWith options [] [ file "m.csv" text ])))

[<Theory>]
[<InlineData("to\\from,a,b\na,0.2,2\nb,0.3,0.8\n")>]
[<InlineData("from \u2192 to \u2193,a,b\na,0.2,2\nb,0.3,0.8\n")>]
[<InlineData("stage_from,stage_to,value\na,a,0.2\na,b,0.3\nb,a,2\nb,b,0.8\n")>]
let ``a transpose that contradicts the labels is refused`` (text: string) =
    same [ plant ] (matrices (ok (read [ file "m.csv" text ])))
    refused "`Transpose`|already say" (readWith transposed [] [ file "m.csv" text ])

let private chain (switching: string) (text: string) : Result<Model, Problem list> =
    ofYaml ("environments: {wet: {matrix: 2}, dry: {matrix: 0.5}}\nswitching: " + switching) [ file "p.csv" text ]

[<Theory>]
[<InlineData("{from-rows: {file: p.csv}}", "from\\to,dry,wet\ndry,0.7,0.3\nwet,0.1,0.9\n")>]
[<InlineData("{from-columns: {file: p.csv}}", "from\\to,dry,wet\ndry,0.7,0.3\nwet,0.1,0.9\n")>]
[<InlineData("{from-rows: {file: p.csv}}", "from,to,value\ndry,dry,0.7\ndry,wet,0.3\nwet,dry,0.1\nwet,wet,0.9\n")>]
[<InlineData("{from-rows: {values: [[0.7, 0.3], [0.1, 0.9]], rows: [dry, wet], columns: [dry, wet]}}", "")>]
[<InlineData("{from-rows: {text: \"to,dry,wet\\ndry,0.7,0.1\\nwet,0.3,0.9\"}}", "")>]
let ``a chain is read by its labels`` (switching: string, text: string) =
    // Three years in four are wet.
    near 1e-9 (0.5 * log 2.0) (GrowthRate.estimate Settings.defaults (ok (chain switching text))).Value

[<Fact>]
let ``a chain with other labels, and a total that is none, open but answer nothing`` () =
    let causes (model: Result<Model, Problem list>) =
        (ok model).Refusals |> List.map _.Cause |> String.concat " "
    Assert.Contains("not the names", causes (chain "{from-rows: {file: p.csv}}" ",D,W\nD,0.7,0.3\nW,0.1,0.9\n"))
    Assert.Contains("'Total'", causes (read [ file "m.csv" ",a,Total\na,0.5,2\nTotal,0.1,0.3\n" ]))

let private contacts (groups: string) (text: string) : Result<Model, Problem list> =
    ofYaml
        ("time: continuous\ncompartments: {S: 1, I: 1}\ninfected: [I]\nparameters: {C: {file: c.csv}}\n"
         + "flows: [{from: S, to: I, rate: 'S * mix(C, I)'}, {from: I, each: 1}]\ngroups: "
         + groups)
        [ file "c.csv" text ]

[<Fact>]
let ``contacts go from the group that infects`` () =
    let infections (text: string) = matrices (ok (contacts "[young, old]" text))
    same (infections ",young,old\nyoung,4,1\nold,2,3\n") (infections "from/to,young,old\nyoung,4,2\nold,1,3\n")
    refused "from, to and value|infects" (contacts "[a, b]" "Var1,Var2,contacts\na,a,4\nb,a,2\na,b,1\nb,b,3\n")
    refused "date '09-May'" (contacts "[0-4, 5-9]" ",0-4,09-May\n0-4,2,1\n09-May,0,6\n")

[<Theory>]
[<InlineData("\"\",\"year\",\"N\"\n\"1\",2001,40\n\"2\",2002,42\n\"3\",2003,44\n", "series of counts")>]
[<InlineData(",census,N\n0,2001,40\n1,2002,42\n2,2003,44\n3,2004,46\n4,2005,48\n", "series of counts|'census'")>]
[<InlineData("date,cases\n2020-03-01,4\n2020-03-02,9\n2020-03-03,7\n", "series of counts")>]
[<InlineData(",a,b\na,0,2 \u00B1 0.02\nb,0.3 \u00B1 0.02,0.5 \u00B1 0.02\n", "2 \u00B1 0.02")>]
[<InlineData("0.1 (0.01),2 (0.2)\n0.3 (0.02),0.5 (0.02)\n", "0.1 (0.01)")>]
[<InlineData("Stage\ta\tb\tEarliest\na\t0\t2\t0\nb\t0.7\t0.2\t1\n", "no row for 'Earliest'")>]
[<InlineData("year,from,to,value\n2001,a,b,0.3\n2002,b,a,2\n2003,b,b,0.5\n", "3 matrices")>]
let ``a table that cannot be used is refused by what it is`` (text: string, words: string) =
    refused words (read [ file "m.csv" text ])

[<Fact>]
let ``a long table may have one stage, and numbered stages keep their numbers`` () =
    let years = file "t.csv" "year,from,to,value\n2001,n,n,2\n2002,n,n,0.9\n"
    same [ [ [ 2.0 ] ]; [ [ 0.9 ] ] ] (matrices (ok (readWith independent [] [ years ])))
    let model = ok (read [ file "t.csv" "id,from,to,value\n1,1,0,2\n2,0,1,0.3\n3,1,1,0.8\n4,0,0,0.2\n" ])
    same ([ plant ], [ "0"; "1" ]) (matrices model, stagesOf model)

[<Fact>]
let ``a start, weights and the order of the stages may be given by name`` () =
    let options = {
        independent with
            Initial = [ 5.0 ]
            InitialNames = [ "a" ]
            Weights = [ 0.25; 0.75 ]
            WeightNames = [ "dry"; "wet" ]
            Stages = [ "b"; "a" ]
    }
    let files = [ file "wet.csv" ",a,b\na,2,0\nb,0,2\n"; file "dry.csv" ",a,b\na,0.5,0\nb,0,0.5\n" ]
    let model = ok (readWith options [] files)
    same [| 0.0; 5.0 |] model.Start.Population
    near 1e-9 (0.5 * log 2.0) (GrowthRate.estimate Settings.defaults model).Value
    refused "no stage 'c'" (readWith { options with InitialNames = [ "c" ] } [] files)
    refused "2 names for 1 number" (readWith { options with InitialNames = [ "a"; "b" ] } [] files)

[<Fact>]
let ``quotes make a name of a number, and a hash a position`` () =
    let ages = [| "0"; "1"; "1-2" |]
    let picked (text: string) = List.ofArray (ok (Selector.stages "`Count`" ages [ text ]))
    same [ [ 0 ]; [ 1 ]; [ 2 ]; [ 1; 2 ] ] (List.map picked [ "1"; "\"1\""; "\"1-2\""; "\"2-3\"" ])
    refused "no stage '2'" (Selector.stages "`Count`" ages [ "\"2\"" ])
    same [ Some 1; Some 0 ] [
        for text in [ "1"; "#1" ] -> Selector.single (Faults()) "stage" ages { Text = text; Place = "" }
    ]

[<Fact>]
let ``labels in a model file are kept even where they count, and margins are totals`` () =
    let labelled (fields: string) =
        ok (ofYaml ("environments: {e: {matrix: {" + fields + "}}}") [])
    let ages = labelled "values: [[0.3, 0.8], [0.2, 2]], rows: [1, 0], columns: [0, 1]"
    same ([ plant ], [ "0"; "1" ]) (matrices ages, stagesOf ages)
    let sums = "values: [[0.2, 2, 2.2], [0.3, 0.8, 1.1], [0.5, 2.8, 3.3]], rows: [a, b, Sum], columns: [a, b, Sum]"
    same [ plant ] (matrices (labelled sums))
