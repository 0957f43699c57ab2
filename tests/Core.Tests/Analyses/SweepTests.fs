module PopFun.Tests.SweepTests

open System.IO
open Xunit
open FsCheck
open PopFun.Core

let private family =
    ModelFile.parseFamily "parameters: {b: 1, s: 0.5}\nenvironments: {always: {births: b, survival: s}}"
    |> ok

let private lambda = Question.ofKey "lambda"

let private sweep (settings: Settings) (options: RowOptions) (axes: Axis list) =
    Sweep.ask settings options lambda axes family |> ok

let private lambdaOf (row: AnsweredRow<'Key>) = (known ((ok row.Outcome).Number "lambda")).Value

let private part (index: int) (count: int) =
    RowOptions.withShard { Index = index; Count = count } RowOptions.all

[<Fact>]
let ``the last axis runs fastest, through the decimals that were meant`` () =
    let rows =
        sweep Settings.defaults RowOptions.all [ Axis.Listed("s", [ 0.5; 0.25 ]); Axis.Evenly("b", 0.1, 0.4, 4) ]
        |> Seq.toList
    let keys = [
        for s in [ 0.5; 0.25 ] do
            for b in [ 0.1; 0.2; 0.3; 0.4 ] -> [ "s", s; "b", b ]
    ]
    Assert.Equal<(string * float) list>(keys, rows |> List.map _.Key)
    for row in rows do
        near 1e-12 (List.sumBy snd row.Key) (lambdaOf row)

[<Fact>]
let ``an invalid point fails alone`` () =
    let rows = sweep Settings.defaults RowOptions.all [ Axis.Listed("b", [ 1.0; -1.0; 2.0 ]) ] |> Seq.toList
    Assert.Contains("negative", problems rows[1].Outcome)
    near 1e-12 2.5 (lambdaOf rows[2])

[<Seeded>]
let ``shards on any threads join up to the rows of one run``
    (PositiveInt points)
    (PositiveInt parts)
    (PositiveInt threads)
    =
    let axes = [ Axis.Evenly("b", 0.0, 2.0, 3 * points) ]
    let rows (threads: int) (options: RowOptions) = [
        for row in sweep { Settings.defaults with Threads = threads } options axes -> row.Key, lambdaOf row
    ]
    rows 1 RowOptions.all = List.collect (fun index -> rows (1 + threads % 4) (part index parts)) [ 1..parts ]

[<Fact>]
let ``rows are computed only a little ahead of their reader`` () =
    let begun = ref 0
    let count () =
        System.Threading.Interlocked.Increment &begun.contents |> ignore
        fun () -> false
    let rows =
        sweep { Settings.defaults with Threads = 2 } (RowOptions.withLimit count RowOptions.all) [
            Axis.Evenly("b", 0.0, 1.0, 10_000_000)
        ]
    near 1e-12 0.5 (lambdaOf (Seq.head rows))
    Assert.InRange(begun.Value, 1, 100)

[<Fact>]
let ``a stop ends the rows`` () =
    let stopped = ref false
    let settings = { Settings.defaults with ShouldStop = fun () -> stopped.Value }
    let rows = sweep settings RowOptions.all [ Axis.Evenly("b", 0.0, 1.0, 1000) ]
    Assert.Equal(3, rows |> Seq.mapi (fun index _ -> stopped.Value <- (index = 2)) |> Seq.length)

[<Fact>]
let ``every fault of a grid is listed`` () =
    let axes = [ Axis.Evenly("b", 0.0, 1.0, 4000); Axis.Evenly("b", 0.0, 1.0, 4000); Axis.Listed("z", [ 1.0 ]) ]
    let listed = Sweep.ask Settings.defaults (part 0 2) lambda axes family |> problems
    for word in [ "twice"; "z"; "16,000,000"; "`Shard`" ] do
        Assert.Contains(word, listed)

[<Seeded>]
let ``the shards of a table join up in its order`` (PositiveInt lines) (PositiveInt parts) =
    let text = "id,a11\n" + String.concat "" [ for line in 1..lines -> $"row {line},{line}\n" ]
    let read () =
        MatrixTable.read TableOptions.none "table" (new MemoryStream(System.Text.Encoding.UTF8.GetBytes text))
    let shard (index: int) =
        Batch.ask Settings.defaults (part index parts) lambda read |> ok
    let found = Seq.collect shard [ 1..parts ] |> Seq.map (fun row -> row.Key, round (lambdaOf row)) |> Seq.toList
    found = [ for line in 1..lines -> [ "id", $"row {line}" ], float line ]
