/// Whatever the text, the outcome is a model or a list of problems.
module PopFun.Tests.DamageTests

open System
open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private scraps: string list =
    List.map string<char> (List.ofSeq "[]{}(),;:|\"'#&*!-+^/.%= \t\n\r\\0129atx\u00A0\u2212")
    @ [
        "NA"
        "1e999"
        "1e-320"
        "1e308"
        "-1"
        "\n\n"
        "<<: "
        "*a"
        "&a "
        "[]"
        "{}"
        "null"
        "if("
        "total"
        "seasons: "
        "stages: [a]"
        String(char 0xD83D, 1)
    ]

/// One slip: a scrap put in or over a few letters, a part lost or repeated, or a line moved.
let private slip (text: string) : FsCheck.Gen<string> =
    gen {
        let! at, other = Gen.two (Gen.choose (0, text.Length))
        let! length = Gen.elements [ 0; 1; 1; 2; 5 ]
        let! scrap = Gen.elements scraps
        let lines, rest = text.Split '\n', text.Substring(min text.Length (at + length))
        let digit = text.IndexOfAny("0123456789".ToCharArray(), at)
        return!
            Gen.elements [
                text.Substring(0, at) + scrap + rest
                text.Substring(0, at) + rest
                text.Substring(0, at) + text.Substring other
                if digit < 0 then text else text.Substring(0, digit) + scrap + text.Substring(digit + 1)
                String.Join('\n', Array.removeAt (at % lines.Length) lines)
                String.Join('\n', Array.insertAt (at % lines.Length) lines[other % lines.Length] lines)
            ]
    }

let private damaged (originals: string list) : FsCheck.Arbitrary<string> =
    let rec slips (count: int) (text: string) =
        if count = 0 then Gen.constant text else slip text |> Gen.bind (slips (count - 1))
    let noise = Gen.listOf (Gen.elements scraps) |> Gen.map String.Concat
    Arb.fromGen (
        Gen.frequency [
            1, noise
            9,
            Gen.zip (Gen.choose (1, 3)) (Gen.elements originals)
            |> Gen.bind (fun (count, text) -> slips count text)
        ]
    )

/// A model holds only finite numbers and can be written; a refusal says where, why and what to do.
let private isOrderly (outcome: Result<Model, Problem list>) : unit =
    match outcome with
    | Ok model ->
        Assert.All(matrices model |> List.concat |> List.concat, fun cell -> Assert.False(Double.IsNaN cell))
        same (matrices model) (matrices (ok (ModelFile.parse (ModelFile.write (Build.family model)))))
    | Error found ->
        Assert.NotEmpty found
        Assert.All(found, fun problem -> Assert.DoesNotContain("", [ problem.Place; problem.Cause; problem.Remedy ]))

[<Seeded(MaxTest = 2000)>]
let ``damaged model files`` () =
    Prop.forAll (damaged samples) (ModelFile.parse >> isOrderly)

[<Seeded(MaxTest = 500)>]
let ``damaged expressions`` () =
    let texts = damaged [ "0.5 + if(mod(x, 4) < 2, x^2, max(x, 1e3)) / sqrt(1 + x)"; "exp(-1 / x) * 3" ]
    Prop.forAll texts (fun text -> isOrderly (Build.age None 5.0 text "1"))

[<Seeded(MaxTest = 2000)>]
let ``damaged matrix files`` () =
    let originals = [
        "Site A,,\n,\"egg\",adult\negg,,2.5\nadult,0.5,0.75\nTotal,0.5,3.25\n"
        "     [,1] [,2]\n[1,]  0.0 1.25\n[2,]  0.4 0.15\n"
        "  a b\na 0 1\nb 1 0\nc 1 1\n  c\na 2\nb 0\nc 0\n"
        ";1;2\n1;0;1,5\n2;0,5;1.200\n"
        "A = [0 2; 0.5 0]"
        "0\t2\t\n\t\t\n1\t\t3"
    ]
    let series =
        file "m.yaml" "time: continuous\nperiod: 9\nseries: {v: {file: m.txt}}\nenvironments: {e: {matrix: v(t)}}"
    let ranged = file "m.yaml" "environments: {e: {matrix: {file: m.txt, range: 'A2:C4'}}}"
    Prop.forAll (damaged originals) (fun text ->
        for input in [ file "m.txt" text; series; ranged ] do
            isOrderly (readWith ReadOptions.none [ file "m.txt" text ] [ input ]))

[<Seeded(MaxTest = 1000)>]
let ``damaged tables`` () =
    let originals = [
        "id,a11,a12,a21,a22\n\"a\",0,2,0.5,0\nb,0,3,0.5,0\n"
        "id;matU;matF;matC\n1;[0 0 0,5 0];\"[0 2;0 0]\";NA\n"
    ]
    Prop.forAll (damaged originals) (fun text ->
        match table TableOptions.none (file "t.csv" text) with
        | Ok found -> found.Rows |> Seq.iter (fun row -> isOrderly (row.Model()))
        | Error found -> isOrderly (Error found))

[<Seeded(MaxTest = 200)>]
let ``damaged workbooks`` (at: uint16) (value: byte) =
    let book = workbook "b.xlsx" [ "one", "|a|b\na|0|2\nb|0.5|=1" ]
    isOrderly (read [ { book with Bytes = Array.updateAt (int at * 37 % book.Bytes.Length) value book.Bytes } ])

[<Seeded(MaxTest = 1000)>]
let ``a matrix saved in any mix of styles reads back exactly`` () =
    let saved =
        gen {
            let! size = Gen.choose (2, 5)
            let! cells =
                Gen.elements [ 0.0; 0.0; 1.0; 2.0; 0.25; 12.5; 3e-5 ]
                |> Gen.listOfLength size
                |> Gen.listOfLength size
            let! separator = Gen.elements [ ","; ";"; "\t"; " "; ", " ]
            let! hasHeader, hasLabels, hasComma, hasBlanks = Gen.four (Gen.elements [ true; false ])
            let! title, note =
                Gen.two (Gen.elements [ ""; "Table 2 (1998)\n\n"; "\nSeen in 1998 by us\n\n"; "# 1, 2, 3\n" ])
            let! ending = Gen.elements [ "\n"; "\r\n"; "\r" ]
            let isBlanked =
                hasBlanks
                && hasHeader
                && hasLabels
                && separator <> " "
                && List.exists (List.exists ((<>) 0.0)) cells
            let write (cell: float) =
                if cell = 0.0 && isBlanked then
                    ""
                elif hasComma && not (separator.StartsWith ',') then
                    (ExprText.number cell).Replace('.', ',')
                else
                    ExprText.number cell
            let names = List.take size [ "egg"; "larva"; "pupa"; "adult"; "old" ]
            let line (label: string) (texts: string list) =
                String.Join(separator, (if hasLabels then label :: texts else texts)) + "\n"
            let body = List.map2 (fun name row -> line name (List.map write row)) names cells
            return
                cells,
                (title + (if hasHeader then line "" names else "") + String.Concat body + note).Replace("\n", ending)
        }
    Prop.forAll (Arb.fromGen saved) (fun (cells, text) -> same [ cells ] (matrices (ok (read [ file "m.csv" text ]))))
