module PopFun.Tests.SweepTests

open System.IO
open Xunit
open FsCheck
open PopFun.Core

let private family =
    ModelFile.parseFamily "parameters: {b: 1, s: 0.5}\nenvironments: {always: {births: b, survival: s}}"
    |> ok

let private sweep (settings: Settings) (request: RowRequest) (axes: Axis list) =
    Sweep.run settings request axes family |> ok

let private lambdaOf (row: Row<'Key>) = ((ok row.Outcome).Quantities.Head |> snd |> known).Value

let private lambdas = Rows.only [ Target.Lambda ]

[<Fact>]
let ``the last axis runs fastest, through the decimals that were meant`` () =
    let rows =
        sweep Settings.defaults lambdas [ Axis.Listed("s", [ 0.5; 0.25 ]); Axis.Evenly("b", 0.1, 0.4, 4) ]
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
    let rows = sweep Settings.defaults lambdas [ Axis.Listed("b", [ 1.0; -1.0; 2.0 ]) ] |> Seq.toList
    Assert.Contains("negative", problems rows[1].Outcome)
    near 1e-12 2.5 (lambdaOf rows[2])

[<Seeded>]
let ``shards on any threads join up to the rows of one run``
    (PositiveInt points)
    (PositiveInt parts)
    (PositiveInt threads)
    =
    let axes = [ Axis.Evenly("b", 0.0, 2.0, 3 * points) ]
    let rows (threads: int) (shard: Shard) =
        sweep { Settings.defaults with Threads = threads } { lambdas with Shard = shard } axes |> Seq.toList
    rows 1 lambdas.Shard = [
        for index in 1..parts do
            yield! rows (1 + threads % 4) { Index = index; Count = parts }
    ]

[<Fact>]
let ``rows are computed only a little ahead of their reader`` () =
    let begun = ref 0
    let count () =
        System.Threading.Interlocked.Increment &begun.contents |> ignore
        fun () -> false
    let rows =
        sweep { Settings.defaults with Threads = 2 } { lambdas with BeginRow = count } [
            Axis.Evenly("b", 0.0, 1.0, 10_000_000)
        ]
    near 1e-12 0.5 (lambdaOf (Seq.head rows))
    Assert.InRange(begun.Value, 1, 100)

[<Fact>]
let ``a stop ends the rows`` () =
    let stopped = ref false
    let settings = { Settings.defaults with ShouldStop = fun () -> stopped.Value }
    let rows = sweep settings lambdas [ Axis.Evenly("b", 0.0, 1.0, 1000) ]
    Assert.Equal(3, rows |> Seq.mapi (fun index _ -> stopped.Value <- (index = 2)) |> Seq.length)

[<Fact>]
let ``every fault of a grid is listed`` () =
    let axes = [ Axis.Evenly("b", 0.0, 1.0, 4000); Axis.Evenly("b", 0.0, 1.0, 4000); Axis.Listed("z", [ 1.0 ]) ]
    let listed =
        Sweep.run Settings.defaults { lambdas with Shard = { Index = 0; Count = 2 } } axes family
        |> problems
    for word in [ "twice"; "z"; "16,000,000"; "`Shard`" ] do
        Assert.Contains(word, listed)

[<Seeded>]
let ``the shards of a table join up in its order`` (PositiveInt lines) (PositiveInt parts) =
    let text = "id,a11\n" + String.concat "" [ for line in 1..lines -> $"row {line},{line}\n" ]
    let read () =
        MatrixTable.read TableOptions.none "table" (new MemoryStream(System.Text.Encoding.UTF8.GetBytes text))
    let shard (index: int) =
        Batch.run Settings.defaults { lambdas with Shard = { Index = index; Count = parts } } read |> ok
    let found = Seq.collect shard [ 1..parts ] |> Seq.map (fun row -> row.Key, round (lambdaOf row)) |> Seq.toList
    found = [ for line in 1..lines -> [ "id", $"row {line}" ], float line ]
