module PopFun.Tests.LimitTests

open System
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private lines (count: int) (line: int -> string) : string = String.Join('\n', Seq.init count line) + "\n"
let private withMatrix (text: string) : string = "environments:\n  e:\n    matrix: " + text

/// The input is refused in these words, with less than 100 MB allocated on the way.
let private refusedCheaply (words: string) (read: unit -> Result<'T, Problem list>) : unit =
    let before = GC.GetAllocatedBytesForCurrentThread()
    refused words (read ())
    Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0L, 100_000_000L)

[<Fact>]
let ``a file is at most 256 MB, and a workbook too once unpacked`` () =
    ok (Input.checkSize "big.csv" (int64 Input.MaxBytes))
    refused "big.csv|256 MB" (Input.checkSize "big.csv" (int64 Input.MaxBytes + 1L))
    let megabyte = String(' ', 1 <<< 20)
    let bytes = zip [ "xl/workbook.xml", (fun writer -> List.replicate 257 megabyte |> List.iter writer.Write) ]
    refusedCheaply "unpacked|256 MB" (fun () -> read [ { Name = "b.xlsx"; Bytes = bytes } ])

[<Fact>]
let ``a model has at most 2,000 stages, however it is written`` () =
    let row = String.replicate 2999 "0," + "0"
    let square = file "m.csv" (lines 1000 (fun _ -> row))
    refusedCheaply "3,000 stages|2,000" (fun () -> read [ square ])
    refusedCheaply "2,000" (fun () -> read [ file "m.csv" (lines 2001 (fun _ -> "0,1")) ])
    refusedCheaply "2,000" (fun () -> ModelFile.parse (withMatrix $"[&r [{row}], *r]"))
    refusedCheaply "2,000" (fun () -> ModelFile.parse (withMatrix $"'[{row}]'"))
    refusedCheaply "2,000" (fun () -> ModelFile.parse "environments: {e: {events: [{stage: 999999, probability: 1}]}}")
    refusedCheaply "2,000" (fun () -> table TableOptions.none (file "t.csv" "a11,a90000_90000\n1,1"))

[<Fact>]
let ``a model has at most 10,000 environments`` () =
    let model (count: int) =
        ModelFile.parse (
            "switching: independent\nenvironments:\n" + lines count (fun index -> $"  e{index}: {{matrix: 1}}")
        )
    Assert.Contains("10,000 independent", string<Model>(ok (model 10_000)))
    refused "10,001 environments|10,000" (model 10_001)
    refusedCheaply "10,000" (fun () -> read (List.replicate 10_001 (file "m.csv" "1")))

[<Fact>]
let ``a model has at most 5e7 cells`` () =
    let stages = String.Join(", ", Seq.init 2000 (fun index -> $"s{index}"))
    let text =
        $"stages: [{stages}]\nswitching: cycle\nenvironments:\n"
        + lines 13 (fun index -> $"  e{index}: {{events: []}}")
    refusedCheaply "5e7" (fun () -> ModelFile.parse text)

[<Fact>]
let ``aliases cannot expand past the limit on cells`` () =
    let doubling = lines 40 (fun index -> $"a{index + 1}: &a{index + 1} [*a{index}, *a{index}]")
    refusedCheaply "aliases|5e7" (fun () -> ModelFile.parse ("a0: &a0 [1]\n" + doubling))

[<Fact>]
let ``YAML nests at most 64 deep, and an expression 200`` () =
    let nested (depth: int) (opening: string) (closing: string) =
        String.replicate depth opening + "1" + String.replicate depth closing
    refusedCheaply "64" (fun () -> ModelFile.parse (withMatrix (nested 100_000 "[" "]")))
    same
        [ [ [ 201.0 ] ] ]
        (matrices (ok (ModelFile.parse ("parameters: {p: 1}\n" + withMatrix (nested 200 "1 + p * (" ")")))))
    refusedCheaply "200" (fun () -> ModelFile.parse (withMatrix (nested 201 "abs(" ")")))

[<Fact>]
let ``chains of operations and of parameters overflow neither stack nor memory`` () =
    for link in [ "p * "; "p ^ " ] do
        refused "700" (ModelFile.parse ("parameters: {p: 1}\n" + withMatrix (String.replicate 50_000 link + "p")))
    let chain (count: int) (first: string) =
        $"time: continuous\nperiod: 1\nparameters:\n  p{count}: {first}\n"
        + lines count (fun index -> $"  p{index}: max(p{index + 1}, p{index + 1})")
        + withMatrix "p0"
    same [ [ [ 2.0 ] ] ] (matrices (ok (ModelFile.parse (chain 5_000 "2"))))
    refusedCheaply "100,000 operations" (fun () -> ModelFile.parse (chain 100 "t"))

[<Fact>]
let ``rates switch at most 100,000 times in a period`` () =
    refused "100,000 times" (ModelFile.parse ("time: continuous\nperiod: 1\n" + withMatrix "floor(1e9 * t)"))

[<Fact>]
let ``past a hundred, problems are only counted`` () =
    refused
        "leaves out 300 more problems"
        (read [ file "m.csv" (lines 20 (fun _ -> String.replicate 19 "-1," + "-1")) ])

[<Fact>]
let ``a line, a list and a file's lines are counted before they are read`` () =
    let repeated (name: string) (count: int) (unit: string) : InputFile = {
        Name = name
        Bytes = Array.init (count * unit.Length) (fun index -> byte unit[index % unit.Length])
    }
    let long, tall = repeated "m.csv" 50_000_001 "1", repeated "m.csv" 5_000_001 "1\n"
    refusedCheaply "line 1|50 MB" (fun () -> read [ long ])
    refused "line 1|50 MB" (table TableOptions.none long)
    refusedCheaply "5,000,001 lines|5,000,000" (fun () -> read [ tall ])
    refusedCheaply "line 3|1,000,000 items" (fun () ->
        ModelFile.parse (withMatrix ("[[" + String.replicate 2_000_000 "0," + "0]]")))

[<Fact>]
let ``one survival for many stages is counted before it is spread`` () =
    let stages = String.Join(", ", Seq.init 2000 (fun index -> $"s{index}"))
    let environments = lines 100 (fun index -> $"  e{index}: {{survival: 0.7}}")
    refusedCheaply "5e7" (fun () ->
        ModelFile.parse $"stages: [{stages}]\nswitching: independent\nenvironments:\n{environments}")
