module PopFun.Tests.TableTests

open System.IO
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private rows (options: TableOptions) (text: string) = (ok (table options (file "t.csv" text))).Rows |> List.ofSeq
let private plots = "site,year,a11,a12,a21,a22\nA,1,0,2,0.5,0\nB,1,0,3,0.5,0\nA,2,0,4,0.5,0\nA,pooled,0,3,0.5,0\n"

[<Theory>]
[<InlineData("site,a11,a12,a21,a22\nNorth Bay,0,1200,0.5,0.25\n")>]
[<InlineData("A22, A21, A12, A11, site,\r\n0.25, 0.5, \"1,200\", 0, \"North Bay\",\r\n,,,,,\r\n")>]
[<InlineData("Plots of 1998;;;;\n\nsite;a1_1;a1_2;a2_1;a2_2\n# first\nNorth Bay;0;1.200;0,5;0,25\nsite;a1_1;a1_2;a2_1;a2_2\nEnd of the list\n")>]
[<InlineData("\"site\" \"a11\" \"a12\" \"a21\" \"a22\"\n\"North Bay\" 0 1200 0.5 0.25\n")>]
[<InlineData("site\tmatA\nNorth Bay\t[0 1200; 0.5 0.25]\n")>]
[<InlineData("site,matA\nNorth Bay,\"[0,1200,0.5,0.25]\"\n")>]
[<InlineData("site;matA\nNorth Bay;[0 1200 0,5 0,25]\n")>]
let ``a line gives its key and its matrix`` (text: string) =
    let found = rows TableOptions.none text |> List.map (fun row -> row.Key, matrices (ok (row.Model())))
    same [ [ "North Bay" ], [ [ [ 0.0; 1200.0 ]; [ 0.5; 0.25 ] ] ] ] found

[<Fact>]
let ``a table may be a sheet of a workbook`` () =
    let read = ok (table TableOptions.none (workbook "t.xlsx" [ "Notes", "none"; "Data", plots.Replace(',', '|') ]))
    same [ "site"; "year" ] read.KeyColumns
    let second = Seq.item 1 read.Rows
    same ([ "B"; "1" ], [ [ [ 0.0; 3.0 ]; [ 0.5; 0.0 ] ] ]) (second.Key, matrices (ok (second.Model())))

[<Fact>]
let ``a bad line fails alone`` () =
    let found =
        rows
            TableOptions.none
            "id,a11,a12,a21,a22\n1,0,NA,0.5,0\n2,0,,0.5,0\n3,0,2,0,5,0\n4,0,2,-1,0\n5,0,2\n6,0,2,0.5,0\n"
    List.zip
        [ "line 2, a12|'NA'"; "line 3, a12|empty"; "line 4|6 cells"; "line 5, a21|negative"; "line 6, a21" ]
        (List.take 5 found)
    |> List.iter (fun (words, row) -> refused words (row.Model()))
    same [ [ [ 0.0; 2.0 ]; [ 0.5; 0.0 ] ] ] (matrices (ok (found[5].Model())))

[<Fact>]
let ``clonal growth is births unless it is asked to be survival, and may be wholly missing`` () =
    let text =
        "id,matU,matF,matC\n1,[0.25],[2],[0.5]\n2,[0.25],[2],[NA]\n3,[0 0 1 0],[0 2 0 0],[0 NA 0 0]\n4,[0.25],[2],[-1]\n5,[0 0 1],[2],\n"
    let cells (row: TableRow) =
        matrices (ok (row.Model())) |> List.map (List.head >> List.head)
    let found = rows TableOptions.none text
    same [ [ 2.5; 0.25 ]; [ 2.0; 0.25 ] ] (List.map cells found[..1])
    same [ 2.0; 0.75 ] (cells (rows { TableOptions.none with ClonalIsSurvival = true } text).Head)
    refused "matC, row 1, column 2" (found[2].Model())
    refused "matC|negative" (found[3].Model())
    refused "matU|not square" (found[4].Model())

[<Fact>]
let ``lines are filtered, then grouped in the order in which they first come`` () =
    let options = {
        TableOptions.none with
            Where = [ "Year != pooled" ]
            GroupBy = [ "site" ]
            Read.Switching = Some FileSwitching.Independent
    }
    let groups = rows options plots
    same [ [ "A" ]; [ "B" ] ] (groups |> List.map _.Key)
    let years = (Description.ofModel (ok (groups.Head.Model()))).Environments
    same [ "1", 2.0; "2", 4.0 ] (years |> List.map (fun year -> year.Name, year.Matrices.Head.Values[0, 1]))
    same [ [ "A"; "2" ] ] (rows { TableOptions.none with Where = [ "site=A"; "year=2" ] } plots |> List.map _.Key)

[<Fact>]
let ``what would fail every line is refused at once`` () =
    let options = {
        TableOptions.none with
            Where = [ "yaer=1"; "site" ]
            GroupBy = [ "site" ]
            Read.BirthRows = [ "3" ]
    }
    refused "Did you mean 'year'|not a condition|`Switching`|`BirthRows`" (table options (file "t.csv" plots))
    refused "lacks the columns a21" (table TableOptions.none (file "t.csv" "a11,a12,a22\n1,2,3"))
    refused "No line names" (table TableOptions.none (file "t.csv" "0,2\n0.5,0"))

[<Fact>]
let ``columns past nine are a1_10`` () =
    let cells = [
        for row in 1..10 do
            for column in 1..10 -> row, column
    ]
    let heading (row: int, column: int) =
        if max row column > 9 then $"a{row}_{column}" else $"a{row}{column}"
    let text =
        String.concat "," (List.map heading cells)
        + "\n"
        + String.concat "," [ for row, column in cells -> $"{100 * row + column}" ]
    same
        [ [ for row in 1..10 -> [ for column in 1..10 -> float (100 * row + column) ] ] ]
        (matrices (ok ((rows TableOptions.none text).Head.Model())))

[<Fact>]
let ``a table is read no further than its rows are asked for`` () =
    let stream = new MemoryStream((file "" ("id,a11\n" + String.replicate 500_000 "plot,0.5\n")).Bytes)
    same 10 ((ok (MatrixTable.read TableOptions.none "t.csv" stream)).Rows |> Seq.take 10 |> Seq.length)
    Assert.InRange(stream.Position, 1L, stream.Length / 4L)

let private keysOf (found: TableRow list) : string list = found |> List.map (fun row -> String.concat " " row.Key)

[<Fact>]
let ``matA rules where its split is missing or is not its own`` () =
    let text =
        "id,ProjectionInterval,matA,matU,matF,matC\n1,1,[0.75],[0.25],[0.499],[NA]\n2,1,[0.75],[0.25],[0.497],[0]\n"
        + "3,5,[0.75],[NA],[0.5],[0]\n4,1,[NA],[0.25],[0.5],[0]\n"
    let outcome (row: TableRow) =
        List.concat (List.concat (matrices (ok (row.Model())))), codes (ok (row.Model())).Notes
    same
        [
            [ 0.499; 0.25 ], []
            [ 0.75 ], [ "split-differs" ]
            [ 0.75 ], [ "projection-interval"; "split-missing" ]
            [ 0.5; 0.25 ], []
        ]
        (List.map outcome (rows TableOptions.none text))
    let split =
        MatrixTable.readWith
            (FileChoices.withSplit FileChoices.none)
            TableOptions.none
            "t.csv"
            (new MemoryStream((file "" text).Bytes))
    same ([ 0.497; 0.25 ], []) (outcome (Seq.item 1 (ok split).Rows))

[<Fact>]
let ``numbers are compared as numbers, and text meets no comparison`` () =
    let kept (conditions: string list) =
        keysOf (rows { TableOptions.none with Where = conditions } plots)
    same [ "A 2" ] (kept [ "year>1" ])
    same [ "A 1"; "B 1"; "A 2" ] (kept [ "year >= 1.0"; "year<10" ])
    same [ "A 1"; "B 1" ] (kept [ "year<=1" ])
    refused
        "not a number|holds text"
        (table { TableOptions.none with Where = [ "year>x"; "site<3" ] } (file "t.csv" plots))

[<Fact>]
let ``a row of totals is skipped, and a season called Sum is not`` () =
    let found = rows TableOptions.none "id,a00,a01,a10,a11\nWin,0,2,0.5,0\nSum,0,3,0.5,0\nTotal,0,5,1,0\n"
    same [ "Win"; "Sum" ] (keysOf found)
    same [ [ [ 0.0; 3.0 ]; [ 0.5; 0.0 ] ] ] (matrices (ok (found[1].Model())))

[<Fact>]
let ``R's escaped quotes are quotes, and a path may end in a backslash`` () =
    same [ "a \"b\", c" ] (keysOf (rows TableOptions.none "id,a11\n\"a \\\"b\\\", c\",1\n"))
    same [ "C:\\plots\\" ] (keysOf (rows TableOptions.none "id,a11\n\"C:\\plots\\\",1\n"))

[<Fact>]
let ``a row's error is one short problem`` () =
    match (rows TableOptions.none ("id,matA\n1,[" + String.replicate 100 "NA " + "]\n")).Head.Model() with
    | Error [ only ] -> Assert.Contains("99 more problems", only.Remedy)
    | other -> Assert.Fail $"%A{other}"

[<Fact>]
let ``each sheet of a workbook is a row, and fails alone`` () =
    let book = workbook "b.xlsx" [ "About", "Our plots"; "north", "0|2\n0.5|0"; "south", "0|NA\n0.5|0" ]
    let found = List.ofSeq (ok (table TableOptions.none book)).Rows
    same [ "north"; "south" ] (keysOf found)
    same [ [ [ 0.0; 2.0 ]; [ 0.5; 0.0 ] ] ] (matrices (ok (found[0].Model())))
    refused "sheet 'south', cell B1" (found[1].Model())

[<Fact>]
let ``each of the JSON Lines is a model, and fails alone`` () =
    let line (key: string) (matrix: string) =
        $"{{\"key\": {{{key}}}, \"model\": {{\"environments\": {{\"e\": {{\"matrix\": {matrix}}}}}}}}}\n"
    let text =
        line "\"site\": \"a\", \"n\": 1" "[[0, 2], [\"1/2\", 0]]"
        + "\n"
        + line "\"n\": 2, \"site\": \"b\"" "NaN"
        + line "\"n\": 3" "-1"
    let found = rows TableOptions.none text
    same [ "a 1"; "b 2"; " 3" ] (keysOf found)
    same [ [ [ 0.0; 2.0 ]; [ 0.5; 0.0 ] ] ] (matrices (ok (found[0].Model())))
    refused "line 3|not a line of JSON" (found[1].Model())
    refused "line 4|negative" (found[2].Model())
    same [ " 3" ] (keysOf (rows { TableOptions.none with Where = [ "n>2" ] } text))
    refused "popfun analyze" (table TableOptions.none (file "m.json" "{\n\"environments\": {}\n}"))
