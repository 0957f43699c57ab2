/// What kind of thing a file is, and the role of each of its cells.
module PopFun.Tests.FormTests

open System
open System.IO
open System.IO.Compression
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private herd = [ [ 0.0; 1.25; 3.5 ]; [ 0.4; 0.15; 0.0 ]; [ 0.0; 0.55; 0.8 ] ]
let private labelled = ",egg,young,adult\negg,0,1.25,3.5\nyoung,0.4,0.15,0\nadult,0,0.55,0.8\n"
let private cycle = { ReadOptions.none with Switching = Some FileSwitching.Cycle }
let private noted (code: string) (model: Model) : string =
    (model.Notes |> List.find (fun note -> note.Code = code)).Message

let private readPart (choices: FileChoices) (input: InputFile) : Result<Model, Problem list> =
    Input.readWith choices ReadOptions.none (fun _ -> Error []) [ input ] |> Result.bind Family.model

[<Theory>]
[<InlineData("size,10,20,40\n40.0,0,0.55,0.8\n10.0,0,1.25,3.5\n20.0,0.4,0.15,0\n", "10|20|40")>]
[<InlineData("\"\",\"X10\",\"X20\",\"X40\"\n\"10\",0,1.25,3.5\n\"20\",0.4,0.15,0\n\"40\",0,0.55,0.8\n", "X10|X20|X40")>]
[<InlineData("\"10\" \"20\" \"40\"\n\"10\" 0 1.25 3.5\n\"20\" 0.4 0.15 0\n\"40\" 0 0.55 0.8\n", "10|20|40")>]
[<InlineData("    10   20\n10 0.0 1.25\n20 0.4 0.15\n40 0.0 0.55\n    40\n10 3.5\n20 0.0\n40 0.8\n", "10|20|40")>]
[<InlineData(",2,1,3\n3,0.55,0,0.8\n1,1.25,0,3.5\n2,0.15,0.4,0\n", "1|2|3")>]
[<InlineData("\"\",\"stage\",\"a\",\"b\",\"c\"\n\"1\",\"a\",0,1.25,3.5\n\"2\",\"b\",0.4,0.15,0\n\"3\",\"c\",0,0.55,0.8\n",
             "a|b|c")>]
[<InlineData(",a,b,Sum,Total\na,0,1.25,3.5,4.75\nb,0.4,0.15,0,0.55\nSum,0,0.55,0.8,1.35\nTotal,0.4,1.95,4.3,6.65\n",
             "a|b|Sum")>]
[<InlineData("Site A, 1998\n\n,a,b,c\na,0,1.25,3.5\nb,0.4,0.15,0\nc,0,0.55,0.8\n\nSum,0.4,1.95,4.3\n", "a|b|c")>]
[<InlineData("To;From;Value\nb;a;0,4\na;b;1,25\nB.;b;0,15\nc;b;0,55\na;c;3,5\nc;c;0,8\nTotal;;6,65\n\nCounted in May\n",
             "a|b|c")>]
[<InlineData("  from to value\n1 a b 0.4\n2 b a 1.25\n3 b b 0.15\n4 b c 0.55\n5 c a 3.5\n6 c c 0.8\n", "a|b|c")>]
[<InlineData("s <- 0.4\nst <- c('a', 'b', 'c')\nA <- matrix(c(0, 5/4, 3.5, s, 0.15, rep(0, 2), 0.55, 2 * s),\n  nr = length(st), byrow = TRUE)\nrownames(A) <- colnames(A) <- st\neigen(A)\n",
             "a|b|c")>]
[<InlineData("structure(c(0, 0.4, 0, 1.25, 0.15, 0.55, 3.5, 0, 0.8), .Dim = c(3L, 3L), .Dimnames = list(\n c(\"a\", \"b\", \"c\"), c(\"a\", \"b\", \"c\")))",
             "a|b|c")>]
[<InlineData("> rbind(a = c(0, 1.25, 3.5),\n+ b = c(0.4, 0.15, 0), c = c(0, 0.55, 0.8))", "a|b|c")>]
[<InlineData("A = [0, 1.25, ...\n 3.5\n 0.4 1 - 0.85 0 % young\n 0 0.55 0.8];", "1|2|3")>]
[<InlineData(">>> A\narray([[0.  , 1.25,\n        3.5 ],\n       [0.4 , 0.15, 0.  ],\n       [0.  , 0.55, 0.8 ]], dtype=float32)",
             "1|2|3")>]
[<InlineData("[0, 1.25, 3.5]\n[0.4, 0.15, 0]\n[0, 0.55, 0.8]\n", "1|2|3")>]
[<InlineData("```r\nA\n#>     a    b   c\n#> a 0.0 1.25 3.5\n#> b 0.4 0.15 0.0\n#> c 0.0 0.55 0.8\n```", "a|b|c")>]
let ``each form gives the matrix, and leaves no number over`` (text: string, names: string) =
    let model = ok (read [ file "m.txt" text ])
    List.iter2 (List.iter2 (near 1e-15)) herd (matrices model).Head
    same names (String.concat "|" (stagesOf model))
    Assert.DoesNotContain("cells-ignored", codes model.Notes)

[<Theory>]
[<InlineData(",a,b\na,0,2\nb,0.5,0\n\nFecundity,0,3\n", "Births seem|C5|`Range`")>]
[<InlineData(",a,b,,,a,b\na,0,0,,a,0,2\nb,0.5,0,,b,0,0\n", "more than one block|F2|`Range`")>]
[<InlineData(",a,b\na,0,2\nb,0.5,0\nTotal,120,40\n", "'Total' does not hold the sums")>]
[<InlineData(",a,b,c\na,0,2,F\nb,0.5,0,\nc,,G,P\n", "'c'|words")>]
[<InlineData(",1,2\n0,0,2\n1,0.5,0\n", "may be labels")>]
[<InlineData(",10,20,40\n10,0,1,2\n20,0.5,0,0\n4,0,0.5,0\n", "may be labels")>]
[<InlineData(",10,20\n,0,2\n,0.5,0\n", "not square")>]
[<InlineData("year,adults,young\n2001,50,20\n2002,40,25\n2003,45,22\n", "a table and no matrix|'year'")>]
[<InlineData("age,lx,qx\n0,1,0.6\n1,0.4,0.5\n2,0.2,1\n", "a table and no matrix|lx and mx")>]
[<InlineData("id,matA\n1,[0 2 0.5 0]\n2,[0 3 0.5 0]\n", "popfun batch")>]
[<InlineData("{\"key\": {}, \"model\": {}}\n{\"key\": {}, \"model\": {}}\n", "JSON Lines|popfun batch")>]
[<InlineData("from,to,value\na,b,0.5\nb,a,2\na,b,0.4\n", "line 4|from 'a' to 'b' is given twice")>]
[<InlineData("from,to,value\na,b,0.5\nb,a,\n", "cell C3|empty")>]
[<InlineData("year,stage,a,b\n1,a,0,2\n1,b,0.5,0\n2,a,0,3\n", "year '2'|row of 'b' is missing")>]
[<InlineData("x,lx,mx\n0,1,0\n1,0.4,1\n2,0.5,2\n", "cell B4|only falls")>]
[<InlineData("x,lx,mx\n0,1,0\n1,0.4,1\n2+,0.2,2\n", "'2+'|open last class")>]
[<InlineData("x,lx,mx\n1,0.4,1\n2,0.2,2\n", "does not begin at birth")>]
[<InlineData("x,lx,mx\n0,1,0\n1,0.4,1\n5,0.2,2\n", "equal steps")>]
[<InlineData("x,lx,mx\n0,1,0.2\n1,0.4,1\n", "cell C2|Newborns")>]
[<InlineData("A = [0 2; 0.5 0] / 12", "/ 12")>]
[<InlineData("A = [0 2; 0.5 0];\nA(1, 2) = 3;", "line 2|A(1, 2) = 3")>]
[<InlineData("A = np.array([[0, 2], [0.5, 0]])\nA = A.T", "transpose")>]
[<InlineData("np.transpose(np.array([[0, 2], [0.5, 0]]))", "takes a transpose")>]
[<InlineData("A <- matrix(c(0, 2, 0.5, 0), 2) |> t()", "takes a transpose")>]
[<InlineData("U <- matrix(c(0, 0.5, 0, 0), 2)\nF <- matrix(c(0, 0, 2, 0), 2)", "second matrix")>]
[<InlineData("matrix(c(0, 0.5, 2), 2, 2)", "3 numbers for 2 rows")>]
[<InlineData("matrix(c(0, s, 2, 0), 2)", "'s' is not a number")>]
[<InlineData("RDX3\nX\n", "RData")>]
[<InlineData("Metapopulation input file (5.0) map=\n1 2\n3 4\n", "RAMAS")>]
let ``what would take a guess is refused`` (text: string, words: string) =
    refused ("m.txt|" + words) (read [ file "m.txt" text ])

[<Fact>]
let ``numbers that are passed over are named, in every file`` () =
    let files = [ file "a.csv" (labelled + "\nn,120,40\n"); file "b.txt" "n0 = 100\nA = [0 1 2; 1 0 0; 0 1 0]" ]
    let message = noted "cells-ignored" (ok (readWith cycle [] files))
    for part in [ "a.csv"; "B6, C6"; "b.txt"; "line 1" ] do
        Assert.Contains(part, message)

[<Fact>]
let ``a long table of many rows is called a table once`` () =
    let census = "plant,stage,fate,fruits\n" + String.replicate 5000 "7,small,large,NA\n"
    match read [ file "t.csv" census ] with
    | Error [ only ] -> Assert.Contains("a table and no matrix", only.Cause)
    | other -> Assert.Fail $"%A{other}"

[<Fact>]
let ``a key column names the environments of long and stacked tables`` () =
    for text in
        [
            "from,to,value,se,year\na,b,0.5,0.1,wet\nb,a,2,0.3,wet\nb,a,3,0.2,dry\na,b,0.25,0.1,dry\n"
            "site,year,stage,a,b\nX,wet,a,,2\nX,dry,a,,3\nX,wet,b,0.5,\nX,dry,b,0.25,\n"
        ] do
        let model = ok (readWith cycle [] [ file "m.csv" text ])
        same [ [ [ 0.0; 2.0 ]; [ 0.5; 0.0 ] ]; [ [ 0.0; 3.0 ]; [ 0.25; 0.0 ] ] ] (matrices model)
        same [ "wet"; "dry" ] ((Description.ofModel model).Environments |> List.map _.Name)
        same
            [ [ "wet" ]; [ "dry" ] ]
            ((ok (table TableOptions.none (file "m.csv" text))).Rows |> Seq.map _.Key |> List.ofSeq)

[<Fact>]
let ``a life table's R0 is the sum of lx mx, and its lambda solves Lotka's equation`` () =
    let text = "Age (years),Lx,l(x),m(x)\n0,700,1000,\n1,300,400,1.5\n2,100,200,3\n3,0,0,-\n"
    let model = ok (read [ file "t.csv" text ])
    same [ "age 0"; "age 1"; "age 2" ] (stagesOf model)
    near 1e-12 (0.4 * 1.5 + 0.2 * 3.0) (known (ReproductionNumber.estimate Settings.defaults model)).Value
    let lambda = exp (GrowthRate.estimate Settings.defaults model).Value
    near 1e-12 1.0 (0.6 / lambda + 0.6 / lambda ** 2.0)

[<Fact>]
let ``strict workbooks are read, and zeros that nothing calculated are not`` () =
    let book = workbook "b.xlsx" [ "one", "=0|=2\n0.5|0" ]
    let strict = [
        "http://schemas.openxmlformats.org/spreadsheetml/2006/", "http://purl.oclc.org/ooxml/spreadsheetml/"
        "http://schemas.openxmlformats.org/officeDocument/2006/", "http://purl.oclc.org/ooxml/officeDocument/"
    ]
    same [ [ [ 0.0; 2.0 ]; [ 0.5; 0.0 ] ] ] (matrices (ok (read [ edited strict book ])))
    refused "cell A1|no saved value" (read [ edited [ "</sheets>", "</sheets><calcPr fullCalcOnLoad=\"1\"/>" ] book ])
    refused "cell B1|no saved value" (read [ edited [ "><f>1+1</f><v>2</v>", " t=\"str\"><f>1+1</f>" ] book ])
    refused "ods" (read [ { Name = "b.ods"; Bytes = zip [ "mimetype", ignore; "content.xml", ignore ] } ])

/// An xls file with one sheet of records, in a compound file of whole sectors.
let private oldWorkbook (cells: (int * byte[]) list) : InputFile =
    let shorts (values: int list) =
        values |> List.toArray |> Array.collect (uint16 >> BitConverter.GetBytes)
    let ints (values: int list) =
        values |> List.toArray |> Array.collect BitConverter.GetBytes
    let padded (length: int) (filler: byte) (bytes: byte[]) =
        Array.append bytes (Array.create (length - bytes.Length) filler)
    let record (kind: int, data: byte[]) = Array.append (shorts [ kind; data.Length ]) data
    let part (kind: int) (records: (int * byte[]) list) =
        (0x809, padded 16 0uy (shorts [ 0x600; kind ])) :: records @ [ 0x0A, [||] ]
        |> List.toArray
        |> Array.collect record
    let globals (offset: int) =
        part 5 [ 0xE0, Array.zeroCreate 20; 0x85, Array.append (ints [ offset ]) [| 0uy; 0uy; 1uy; 0uy; 'a'B |] ]
    let entry (name: string) (kind: byte) (child: int) (first: int) (size: int) =
        Array.concat [
            padded 64 0uy (Text.Encoding.Unicode.GetBytes name)
            shorts [ 2 * name.Length + 2; int kind ]
            padded 48 0uy (ints [ -1; -1; child ])
            ints [ first; size; 0 ]
        ]
    let header =
        Array.concat [
            padded 24 0uy (Convert.FromHexString "D0CF11E0A1B11AE1")
            shorts [ 0x3E; 3; 0xFFFE; 9; 6; 0; 0; 0 ]
            ints [ 0; 1; 9; 0; 4096; -2; 0; -2; 0; 8 ]
        ]
    {
        Name = "b.xls"
        Bytes =
            Array.concat [
                padded 512 0xFFuy header
                padded 4096 0uy (Array.append (globals (globals 0).Length) (part 0x10 cells))
                padded 512 0xFFuy (ints [ yield! [ 1..7 ]; -2; -3; -2 ])
                padded 512 0uy (Array.append (entry "Root Entry" 5uy 1 -2 0) (entry "Workbook" 2uy -1 0 4096))
            ]
    }

[<Fact>]
let ``an xls workbook's errors and uncalculated formulas are no zeros`` () =
    let cell (kind: int) (row: int) (column: int) (data: byte[]) =
        kind, Array.append [| byte row; 0uy; byte column; 0uy; 0uy; 0uy |] data
    let number (row: int) (column: int) (value: float) = cell 0x203 row column (BitConverter.GetBytes value)
    let book (corner: int * byte[]) =
        read [ oldWorkbook [ number 0 0 0.0; corner; number 1 0 0.5; number 1 1 0.25 ] ]
    same [ [ [ 0.0; 2.0 ]; [ 0.5; 0.25 ] ] ] (matrices (ok (book (number 0 1 2.0))))
    refused "cell B1|#DIV/0!" (book (cell 0x205 0 1 [| 7uy; 1uy |]))
    refused "cell B1|no saved value" (book (cell 0x06 0 1 (Convert.FromHexString "030000000000FFFF0000000000000000")))

[<Fact>]
let ``a sheet and a range are picked as in a model file`` () =
    let book = workbook "b.xlsx" [ "wet", "0|9\n9|0"; "dry", "Title\n|10|20||7|7\n10|0|2||7|7\n20|0.5|0" ]
    let choices = FileChoices.none |> FileChoices.withSheet "DRY"
    same [ [ [ 0.0; 2.0 ]; [ 0.5; 0.0 ] ] ] (matrices (ok (readPart (FileChoices.withRange "A2:C4" choices) book)))
    refused "`Range`" (readPart choices book)
    refused "`Sheet`|no sheets" (readPart choices (file "m.csv" labelled))
    refused "`Sheet`|model file" (readPart choices (file "m.yaml" "environments: {e: {matrix: 1}}"))

[<Theory>]
[<InlineData("environments: {e: {births: '[0 4; 0 0]', survival: s}}\nscale: {by: s, part: births}",
             "[0 2; 0 0]|[0.5 0; 0 0.5]")>]
[<InlineData("stages: [a, b]\nenvironments: {e: {survival: 1}}\nscale: {by: s, part: survival, rows: b}",
             "[0 0; 0 0]|[1 0; 0 0.5]")>]
[<InlineData("environments: {e: {matrix: '[0 4; 1 1]'}}\nbirths: {rows: 1}\nscale: {by: s, part: survival}",
             "[0 4; 0 0]|[0 0; 0.5 0.5]")>]
let ``scale takes a part, and a lone survival stands on the diagonal`` (text: string, expected: string) =
    let parts = expected.Split '|'
    let model = ok (ModelFile.parse ("parameters: {s: 0.5}\n" + text))
    same
        (matrices (ok (ModelFile.parse $"environments: {{e: {{births: '{parts[0]}', survival: '{parts[1]}'}}}}")))
        (matrices model)
    same (matrices model) (matrices (ok (ModelFile.parse (ModelFile.write (Build.family model)))))

[<Fact>]
let ``factors on losses are refused, and births on the diagonal are warned of`` () =
    let notes (text: string) =
        codes (Description.ofModel (ok (ModelFile.parse text))).Warnings
    let flows = "time: continuous\nenvironments: {e: {births: '[1 1; 1 1]', losses: 2}}\nscale: "
    same [ "refused" ] (notes (flows + "{by: 0.5}"))
    same [] (notes (flows + "{by: 0.5, rows: 1, columns: 2}") @ notes (flows + "{by: 0.5, part: births}"))
    let seeds = "environments: {e: {matrix: '[0.5 4; 0.1 0]'}}\n"
    same [ "births-on-diagonal" ] (notes (seeds + "births: {rows: 1}"))
    same [] (notes (seeds + "births: {rows: 1, columns: 2}"))
    refused "no births named" (ModelFile.parse (seeds + "scale: {by: 2, part: births}"))

[<Fact>]
let ``survival a rounding over 1 is rescaled for individuals, and only for them`` () =
    let model (stay: float) =
        ok (ModelFile.parse $"environments: {{e: {{births: '[0 2; 0 0]', survival: '[{stay} 0; 0.5 0]'}}}}")
    let found = ok (Extinction.run Settings.defaults Extinction.standard (model 0.502))
    // Every newborn matures, and then has a Poisson number of young with mean 2.
    near 1e-9 0.20318786997998 (known found.Probability).Value
    Assert.Contains("rescaled", codes found.Warnings)
    same 0.502 (matrices (model 0.502)).[1].[0].[0]
    refused "sums to 1.003" (Extinction.run Settings.defaults Extinction.standard (model 0.503))
