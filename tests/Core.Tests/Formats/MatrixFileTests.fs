module PopFun.Tests.MatrixFileTests

open System.Text
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private herd = [ [ 0.0; 1.25; 3.5 ]; [ 0.4; 0.15; 0.0 ]; [ 0.0; 0.55; 0.8 ] ]
let private labelled = ",egg,young,adult\negg,0,1.25,3.5\nyoung,0.4,0.15,0\nadult,0,0.55,0.8\n"
let private cycle = { ReadOptions.none with Switching = Some FileSwitching.Cycle }

[<Theory>]
[<InlineData("0,1.25,3.5\n0.4,0.15,0\n0,0.55,0.8")>]
[<InlineData("0, 1.25, 3.5,\r0.4, 0.15, 0,\r\r0, 0.55, 0.8,\r,,,\r")>]
[<InlineData(",1.25,3.5\n0.4,0.15,\n,0.55,0.8\n")>]
[<InlineData("sep=;\n0;1,25;3,5\n0,4;0,15;0\n0;0,55;0,8\n")>]
[<InlineData("0 1,25 3,5\n0,4 0,15 0\n0 0,55 0,8\n")>]
[<InlineData("0,\"1,25\",\"3,5\"\n\"0,4\",\"0,15\",0\n0,\"0,55\",\"0,8\"\n")>]
[<InlineData("0\t5/4\t3.5\n40%\t15 %\t0\n0\t\uFF10.55\t8e-1\n")>]
[<InlineData("# Site A, 1998, 3 stages\n0 1.25 3.5  # births\n0.4 0.15 0\n0 0.55 0.8\n")>]
[<InlineData("Table 2 of 1998\n\n0\t1.25\t3.5\n0.4\t0.15\t\n\t0.55\t0.8\n\nn = 120 in 1998\n")>]
[<InlineData("Table 2 of 1998\n0 1.25 3.5\n0.4 0.15 0\n0 0.55 0.8\nCounted in 1998\n")>]
[<InlineData("Year,1998\nPlot,4\n\n0,1.25,3.5\n0.4,0.15,0\n0,0.55,0.8\n\nlambda,1.4\n")>]
[<InlineData("Site,A,Year,1998\n\n0,1.25,3.5\n0.4,0.15,0\n0,0.55,0.8\n")>]
[<InlineData("1998\n\n0,1.25,3.5\n0.4,0.15,0\n0,0.55,0.8\n")>]
[<InlineData("A =\n\n         0    1.2500    3.5000\n    0.4000    0.1500         0\n         0    0.5500    0.8000\n")>]
[<InlineData("A =\n\n  Columns 1 through 2\n\n 0 1.25\n 0.4 0.15\n 0 0.55\n\n  Column 3\n\n 3.5\n 0\n 0.8\n")>]
[<InlineData("A = [0 1.25 3.5; 0.4 0.15 0;\n 0 0.55 0.8];")>]
[<InlineData("array([[0.  , 1.25, 3.5 ],\n       [0.4 , 0.15, 0.  ],\n       [0.  , 0.55, 0.8 ]])")>]
[<InlineData("> A\n     [,1] [,2] [,3]\n[1,]  0.0 1.25  3.5\n[2,]  0.4 0.15  0.0\n[3,]  0.0 0.55  0.8\n")>]
[<InlineData("     [,1] [,2]\n[1,]  0.0 1.25\n[2,]  0.4 0.15\n[3,]  0.0 0.55\n     [,3]\n[1,]  3.5\n[2,]  0.0\n[3,]  0.8\n")>]
[<InlineData("3 x 3 sparse Matrix of class \"dgCMatrix\"\n\n[1,] .   1.25 3.5\n[2,] 0.4 0.15 .\n[3,] .   0.55 0.8\n")>]
[<InlineData("\"\",\"V1\",\"V2\",\"V3\"\n\"1\",0,1.25,3.5\n\"2\",0.4,0.15,0\n\"3\",0,0.55,0.8\n")>]
[<InlineData("\"V1\" \"V2\" \"V3\"\n\"1\" 0 1.25 3.5\n\"2\" 0.4 0.15 0\n\"3\" 0 0.55 0.8\n")>]
[<InlineData(",0,1,2\n0,0.0,1.25,3.5\n1,0.4,0.15,0.0\n2,0.0,0.55,0.8\n")>]
[<InlineData("     0     1    2\n0  0.0  1.25  3.5\n1  0.4  0.15  0.0\n2  0.0  0.55  0.8\n")>]
[<InlineData("\"1\"\t\"2\"\t\"3\"\n\"1\"\t0\t1.25\t3.5\n\"2\"\t0.4\t0.15\t0\n\"3\"\t0\t0.55\t0.8\n")>]
let ``a matrix without stage names is read as it was meant`` (text: string) =
    let model = ok (read [ file "m.txt" text ])
    same [ herd ] (matrices model)
    same [ "1"; "2"; "3" ] (stagesOf model)

[<Theory>]
[<InlineData("egg,young,adult\n0,1.25,3.5\n0.4,0.15,0\n0,0.55,0.8\n")>]
[<InlineData("egg,0,1.25,3.5\nyoung,0.4,0.15,0\nadult,0,0.55,0.8\n")>]
[<InlineData("egg,young,adult\negg,0,1.25,3.5\nadult,0,0.55,0.8\nyoung,0.4,0.15,0\n")>]
[<InlineData(",egg,young,adult\n0,0,1.25,3.5\n1,0.4,0.15,0\n2,0,0.55,0.8\n")>]
[<InlineData("stage, \"egg\", \"young\", \"adult\"\n ADULT ,0,0.55,0.8\nEgg,0,1.25,3.5\n\nyoung,0.4,0.15,0\n")>]
[<InlineData("Site A, 1998,,\n,,,\n,from,,\nto,egg,young,adult\n,(n),(n),(n)\negg,,1.25,3.5\nyoung,0.4,0.15,\nadult,,0.55,0.8\nTotal,0.4,1.95,4.3\n")>]
[<InlineData(",egg,young,adult,Sum,note\negg,0,1.25,3.5,4.75,seen 3 times\nyoung,0.4,0.15,0,0.55,\nadult,0,0.55,0.8,1.35,ok\n")>]
[<InlineData(",,egg,young,adult,,,\nto,egg,0,1.25,3.5,,lambda,1.4\n,young,0.4,0.15,0,,,\n,adult,0,0.55,0.8,,,\n")>]
[<InlineData(",egg,young,adult\n,-,-,-\negg,0,1.25,3.5\nyoung,0.4,0.15,0\nadult,0,0.55,0.8\n")>]
[<InlineData("adult,young,egg,\n3.5,1.25,0,egg\n0,0.15,0.4,young\n0.8,0.55,0,adult\n")>]
[<InlineData(",egg,young,adult\negg,0,1.25,3.5\nyoung,0.4,0.15,0\nadult,0,0.55,0.8\nSource,1990\n\nn,120,40,9\n")>]
[<InlineData("egg,young,adult,\n0,0.55,0.8,adult\n0,1.25,3.5,egg\n0.4,0.15,0,young\n")>]
[<InlineData("```\n| | egg | young | adult |\n|---|--:|--:|--:|\n| egg | 0 | 1.25 | 3.5 |\n| young | 0.4 | 0.15 | 0 |\n| adult | 0 | 0.55 | 0.8 |\n```")>]
[<InlineData("      egg young adult\negg   0.0  1.25   3.5\nadult 0.0  0.55   0.8\nyoung 0.4  0.15   0.0\n")>]
[<InlineData("      egg young adult\n\negg   0.0  1.25   3.5\nadult 0.0  0.55   0.8\n\nyoung 0.4  0.15   0.0\n")>]
[<InlineData("      egg young\negg   0.0  1.25\nyoung 0.4  0.15\nadult 0.0  0.55\n      adult\negg     3.5\nyoung   0.0\nadult   0.8\n")>]
[<InlineData("\tegg\tyoung\tadult\negg\t\t1,25\t3,5\nyoung\t0,4\t0,15\t\nadult\t\t0,55\t0,8\n")>]
let ``labels name the stages and put the rows in order`` (text: string) =
    let model = ok (read [ file "m.csv" text ])
    same [ herd ] (matrices model)
    same [ "egg"; "young"; "adult" ] (stagesOf model)

[<Theory>]
[<InlineData(",0,1,2+\n0,0,1.25,3.5\n1,0.4,0.15,0\n2+,0,0.55,0.8\n", "0|1|2+")>]
[<InlineData("      age 0 age 1 age 2\nage 0 0 1.25 3.5\nage 1 0.4 0.15 0\nage 2 0 0.55 0.8\n", "age 0|age 1|age 2")>]
[<InlineData("egg young adult old adult\negg 0 1.25 3.5\nold adult 0 0.55 0.8\nyoung adult 0.4 0.15 0\n",
             "egg|young adult|old adult")>]
[<InlineData(",a,b,total adults\na,0,1.25,3.5\nb,0.4,0.15,0\ntotal adults,0,0.55,0.8\n", "a|b|total adults")>]
[<InlineData("seed,1,adult\n0,1.25,3.5\n0.4,0.15,0\n0,0.55,0.8\n", "seed|1|adult")>]
[<InlineData(",a,\u00C9,\u00E8\na,0,1.25,3.5\ne\u0300,0,0.55,0.8\nE\u0301,0.4,0.15,0\n", "a|\u00C9|\u00E8")>]
[<InlineData(",X1st.year,small.adult,big\n1st year,0,1.25,3.5\nbig,0,0.55,0.8\nsmall adult,0.4,0.15,0\n",
             "X1st.year|small.adult|big")>]
[<InlineData(",S,s,NA\nS,0,1.25,3.5\nNA,0,0.55,0.8\ns,0.4,0.15,0\n", "S|s|NA")>]
[<InlineData(",=1+1,<b>,\"a,\"\"b\"\"\"\n=1+1,0,1.25,3.5\n<b>,0.4,0.15,0\n\"a,\"\"b\"\"\",0,0.55,0.8\n",
             "=1+1|<b>|a,\"b\"")>]
let ``unusual labels stay labels`` (text: string, names: string) =
    let model = ok (read [ file "m.csv" text ])
    same [ herd ] (matrices model)
    same names (String.concat "|" (stagesOf model))

[<Theory>]
[<InlineData("0,1,2\n1,0.5,0\n2,0,0.5", "[0 1 2; 1 0.5 0; 2 0 0.5]")>]
[<InlineData("0,2,\n0.5,0,\n0,0.5,", "[0 2 0; 0.5 0 0; 0 0.5 0]")>]
[<InlineData("0,2,1\n,,\n0.5,0,1", "[0 2 1; 0 0 0; 0.5 0 1]")>]
[<InlineData(",a,b,c\na,,2,\nb,0.5,,\nc,,,", "[0 2 0; 0.5 0 0; 0 0 0]")>]
[<InlineData(",a,b,c\na,,,\nb,0.5,,\n\nc,,0.5,", "[0 0 0; 0.5 0 0; 0 0.5 0]")>]
[<InlineData("0;1.234\n0,5;1 234,5", "[0 1234; 0.5 1234.5]")>]
[<InlineData("0;1,234\n1;0", "[0 1.234; 1 0]")>]
[<InlineData("0,\"1,234\"\n0.5,\"1,234.5\"", "[0 1234; 0.5 1234.5]")>]
[<InlineData("0,1.234\n1,0", "[0 1.234; 1 0]")>]
[<InlineData("0,25 2 3e-05 12,5\n0 0 0 2\n0,25 0 3e-05 0,25\n2 0,25 3e-05 3e-05",
             "[0.25 2 3e-5 12.5; 0 0 0 2; 0.25 0 3e-5 0.25; 2 0.25 3e-5 3e-5]")>]
[<InlineData("0.9", "0.9")>]
let ``empty cells are zeros, and marks follow the rest of the file`` (text: string, expected: string) =
    same
        (matrices (ok (ModelFile.parse $"environments: {{e: {{matrix: '{expected}'}}}}")))
        (matrices (ok (read [ file "m.csv" text ])))

[<Theory>]
[<InlineData(",a,b\na,0,NA\nb,0.5,?\n", "line 2, cell C2|'NA'|cell C3|'?'")>]
[<InlineData("NA,1\n0.5,0\n", "cell A1|'NA'")>]
[<InlineData("#DIV/0!,1\n0.5,0\n", "cell A1|#DIV/0!")>]
[<InlineData("0,about 2\n0.5,0\n", "cell B1|about 2")>]
[<InlineData("0,a,2\n0.5,b,0\n", "cell B1|'a'")>]
[<InlineData("x,2\n0.5,0\n", "m.csv")>]
[<InlineData("0 1 2\n0.5 - 0\n0 1 1\n", "line 2|'-'")>]
[<InlineData(",a,b\na,0,2\nb,\u22120.05,0.8\n", "cell B3|-0.05 is negative")>]
[<InlineData("0,1,2\n0.5,0,0\n", "2 rows and 3 columns|not square")>]
[<InlineData("0,1,2\n0.5,0\n0,0.5,1\n", "line 2|2 cells")>]
[<InlineData("0 1 2\n0.5 0\n0 0.5 1\n", "line 2|2 cells")>]
[<InlineData("0,\"1,234\"\n1,0\n", "1.234 or 1234")>]
[<InlineData(",egg,adult\negg,0,2\nadlt,0.5,0.8\n", "adlt|adult")>]
[<InlineData(",a,a\na,0,2\na,0.5,0.8\n", "'a' is used twice")>]
[<InlineData(",a,b,c\na,0,2,1\nb,0.5,0.8,0\n", "not square")>]
[<InlineData(",a,b\na,0,2\nb,0.5,0\n\n,a,b\na,0,3\nb,0.5,0\n", "more than one block")>]
[<InlineData("0,2\n0.5,0\n\n0,3\n0.5,0\n", "not square")>]
[<InlineData("A =\n\n   1.0e+03 *\n\n 0 1.2500\n 0.0004 0\n", "common factor")>]
[<InlineData("year,site,i,a,b\n1,x,1,0,2\n1,x,2,0.5,0\n2,x,1,0,3\n2,x,2,0.4,0\n", "a table and no matrix|`Range`")>]
[<InlineData("site,a11,a12,a21,a22\nx,0,2,0.5,0\nx,0,3,0.4,0\n", "a table with a matrix on each line|batch")>]
[<InlineData(",a,b\n", "no matrix")>]
[<InlineData("", "empty")>]
[<InlineData("\u0001\u0002binary", "not a text file")>]
let ``a faulty matrix is refused with its place and cause`` (text: string, words: string) =
    refused ("m.csv|" + words) (read [ file "m.csv" text ])

[<Fact>]
let ``every encoding gives the same labels`` () =
    let text = labelled.Replace("young", "J\u00FCngling\u20AC")
    let marked (encoding: Encoding) =
        Array.append (encoding.GetPreamble()) (encoding.GetBytes text)
    let windows = (nonNull (CodePagesEncodingProvider.Instance.GetEncoding 1252)).GetBytes text
    for bytes in
        [
            marked Encoding.UTF8
            marked Encoding.Unicode
            marked Encoding.BigEndianUnicode
            Encoding.UTF8.GetBytes text
            windows
        ] do
        let model = ok (read [ { Name = "m.csv"; Bytes = bytes } ])
        same ([ "egg"; "J\u00FCngling\u20AC"; "adult" ], [ herd ]) (stagesOf model, matrices model)

[<Fact>]
let ``files are matched by their labels and named after their paths`` () =
    let shuffled = "adult,egg,young\n0.8,0,0.55\n3.5,0,1.25\n0,0.4,0.15\n"
    let model = ok (readWith cycle [] [ file "north/m.csv" labelled; file "south/m.csv" shuffled ])
    same [ herd; herd ] (matrices model)
    same [ "north/m"; "south/m" ] ((Description.ofModel model).Environments |> List.map _.Name)
    refused
        "b.csv|larva"
        (readWith cycle [] [ file "a.csv" labelled; file "b.csv" (labelled.Replace("young", "larva")) ])
    same [ "reordered" ] (codes (ok (read [ file "m.csv" ",a,b\nb,0.5,0\na,0,2" ])).Notes)
    refused "`Switching`" (read [ file "a.csv" labelled; file "b.csv" labelled ])

[<Fact>]
let ``the files of a cycle may be rectangular`` () =
    let files = [ file "spring.csv" ",seed\nplant,0.25\nseed,0.5\n"; file "autumn.csv" ",seed,plant\nseed,0.5,8\n" ]
    same [ [ [ 0.5 ]; [ 0.25 ] ]; [ [ 0.5; 8.0 ] ] ] (matrices (ok (readWith cycle [] files)))

[<Fact>]
let ``options name the births, turn the matrix and set the start`` () =
    let options = {
        ReadOptions.none with
            BirthRows = [ "EGG" ]
            BirthColumns = [ "young-adult" ]
            Initial = [ 4.0; 0.0; 1.0 ]
    }
    let turned = ",egg,young,adult\negg,0,0.4,0\nyoung,1.25,0.15,0.55\nadult,3.5,0,0.8\n"
    let model = ok (readWith { options with Transpose = true } [] [ file "m.csv" turned ])
    let none = [ 0.0; 0.0; 0.0 ]
    same [ [ herd[0]; none; none ]; [ none; herd[1]; herd[2] ] ] (matrices model)
    same [| 4.0; 0.0; 1.0 |] model.Start.Population
    let unturned = Description.ofModel (ok (readWith options [] [ file "m.csv" turned ]))
    same [ "survival-above-one"; "maybe-transposed" ] (codes unturned.Warnings)
    let wrong = {
        options with
            BirthRows = [ "eg" ]
            BirthColumns = [ "2-4" ]
            Initial = [ 1.0 ]
            Weights = [ 1.0 ]
    }
    refused
        "`BirthRows`|Did you mean 'egg'|'2-4' is out of range|`Initial`|`Weights`"
        (readWith wrong [] [ file "m.csv" labelled ])

[<Fact>]
let ``options that a model file cannot use are refused by name`` () =
    let options = { ReadOptions.none with BirthRows = [ "1" ] }
    refused "`BirthRows`" (readWith options [] [ file "-" "environments: {e: {births: 1, survival: 0.5}}" ])
    refused "`BirthRows`|`Transpose`" (readWith { options with Transpose = true } [] [ file "-" (List.last samples) ])

[<Fact>]
let ``a workbook has an environment on each sheet that holds a matrix`` () =
    let sheet = labelled.Replace(',', '|')
    let book =
        workbook "b.xlsx" [
            "About", "Counted in|1998\nby us"
            "wet", sheet
            "dry", "Title\n\n" + sheet.Replace("3.5", "=3.5").Replace("0.55", "0,55")
        ]
    let model = ok (readWith cycle [] [ book ])
    same [ herd; herd ] (matrices model)
    same [ "wet"; "dry" ] ((Description.ofModel model).Environments |> List.map _.Name)
    same [ "sheets-left-out" ] (codes model.Notes)

[<Fact>]
let ``a workbook's errors and unsaved formulas are named by their address`` () =
    refused
        "sheet 'one', cell B1|#DIV/0!|cell B2|no saved value"
        (read [ workbook "b.xlsx" [ "one", "0|#DIV/0!\n0.5|=" ] ])
    refused "cell B1|1.234 or 1234" (read [ workbook "b.xlsx" [ "one", "0|1,234\n0.5|0" ] ])
    refused
        "b.xlsx|cannot be read"
        (read [ { Name = "b.xlsx"; Bytes = Array.take 200 (workbook "" [ "one", "1" ]).Bytes } ])

[<Fact>]
let ``a model file takes matrices from ranges, and may rename their stages`` () =
    let book = workbook "b.xlsx" [ "one", "7"; "two", "year|to|a|b\n1|a||2\n1|b|0.5|\n2|a||3\n2|b||" ]
    let model (fields: string) =
        readWith ReadOptions.none [ book ] [
            file "m.yaml" $"stages: [p, q]\nenvironments: {{e: {{matrix: {{{fields}}}}}}}"
        ]
    same [ [ [ 0.0; 3.0 ]; [ 0.0; 0.0 ] ] ] (matrices (ok (model "file: b.xlsx, sheet: two, range: 'C4:D5'")))
    same [ [ [ 0.0; 2.0 ]; [ 0.5; 0.0 ] ] ] (matrices (ok (model "file: b.xlsx, sheet: two, range: '$B$1:$D$3'")))
    refused "Choose one with `sheet`" (model "file: b.xlsx")
    refused "Did you mean 'two'" (model "file: b.xlsx, sheet: twoo")
    refused "not a range" (model "file: b.xlsx, sheet: two, range: 'D5:C4'")
    refused "m.yaml, line 2|c.csv" (model "file: c.csv")

[<Theory>]
[<InlineData("1\n3\n", 2.0)>]
[<InlineData("count\n1,5\n2,5\n", 2.0)>]
[<InlineData("month,count\nJan,1\nJul,3\n", 2.0)>]
[<InlineData("\"\",\"x\"\n\"1\",1\n\"2\",3\n", 2.0)>]
[<InlineData("Traps of 1998\n\ntime;count\n0;1\n1,5;5\n", 2.0)>]
[<InlineData("time count\n0 1\n0.5 3\n2 1\n", 2.5)>]
let ``a series is a column of values, or of times and values`` (text: string, mean: float) =
    let model =
        file "m.yaml" "time: continuous\nperiod: 2\nseries: {v: {file: v.csv}}\nenvironments: {e: {matrix: v(t)}}"
    near 1e-12 mean (matrices (ok (readWith ReadOptions.none [ file "v.csv" text ] [ model ]))).Head.Head.Head
    refused "v.csv, line 3" (readWith ReadOptions.none [ file "v.csv" "count\n1\n\n3\n" ] [ model ])
