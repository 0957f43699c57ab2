/// The methods that large models use, which cost by products with vectors and by non-zero cells, and the damping ratio.
module PopFun.Tests.ManyStageTests

open System
open FsCheck.FSharp
open PopFun.Core
open Xunit

let private written (size: int) (cell: int -> int -> string) =
    let row (index: int) = "[" + String.Join(", ", List.init size (cell index)) + "]"
    "[" + String.Join(", ", List.init size row) + "]"

let private analyse (text: string) =
    Analysis.run Settings.defaults Analysis.standard (ModelFile.parse text |> ok) |> ok

let private flowOf (size: int) (cell: int -> int -> Expr) =
    let cells = [
        for row in 0 .. size - 1 do
            for column in 0 .. size - 1 -> { Row = row; Column = column; Formula = cell row column }
    ]
    Floquet.flowOf [| FormulaMatrix.withTerms (Dense.zeros size size) cells |] (LinearOde.piecesBetween [| 0.0; 1.0 |])

[<Seeded(MaxTest = 8)>]
let ``Taylor's method agrees with Radau's where every cell has its own season`` () =
    Prop.forAll (Arb.fromGen (Gen.zip (Gen.elements [ 2; 5; 17 ]) (Gen.choose (1, 1000)))) (fun (size, seed) ->
        let random = Random seed
        let cell (row: int) (column: int) =
            let wave =
                Expr.unary
                    Unary.Cos
                    (Expr.multiply
                        (Expr.Number Math.Tau)
                        (Expr.add Expr.Time (Expr.Number(float (random.Next 3) / 3.0))))
            let mean = (if row = column then -8.0 else 6.0 / float size) * random.NextDouble()
            Expr.add (Expr.Number mean) (Expr.multiply (Expr.Number(mean * random.NextDouble())) wave)
        let flow = flowOf size cell
        let plain =
            LinearOde(flow.Segments |> Array.map (fun segment -> { segment with Separated = None }), flow.Accuracy)
        Assert.True(flow.IsMild 0 && not (plain.IsMild 0))
        agree (Floquet.ofFlow plain) (Floquet.ofFlow flow))

[<Theory>]
[<InlineData 1.0>]
[<InlineData 1e-3>]
[<InlineData 1e-9>]
let ``a seasonal contact matrix has the R0 of its dominant root, however weakly its groups mix`` (mixing: float) =
    let size = 24
    let contacts =
        Matrix.init size size (fun row column ->
            if row = column then
                1.0 + 0.01 * float row
            else
                mixing * float (1 + (7 * row + column) % 5) / 100.0)
    let births = written size (fun row column -> $"{contacts[row, column]} * s")
    let losses = written size (fun row column -> if row = column then "2" else "0")
    let found =
        analyse
            $"time: continuous\nperiod: 1\nparameters: {{s: 1 + cos(2 * pi * t)}}\nenvironments: {{e: {{births: {births}, losses: {losses}}}}}"
    let root = (Perron.ofMatrix contacts).Value
    honest 1e-11 (root - 2.0) found.GrowthRate
    honest 1e-10 (root / 2.0) (known found.R0)

[<Seeded(MaxTest = 10)>]
let ``a cycle of large seasons grows as their product does`` () =
    Prop.forAll (Arb.fromGen (Gen.zip (Gen.elements [ 0.0; 0.02; 1.0 ]) (Gen.choose (1, 1000)))) (fun (filled, seed) ->
        let random, size = Random seed, 40
        let season _ =
            Matrix.init size size (fun row column ->
                if row = (column + 1) % size || random.NextDouble() < filled then
                    0.1 + random.NextDouble()
                else
                    0.0)
        let seasons = Array.init 3 season
        honest 1e-11 (log (Perron.ofMatrix (Dense.inTurn seasons)).Value / 3.0) (Floquet.ofSeasons seasons))

[<Fact>]
let ``a long Leslie matrix has Lotka's root and stable ages`` () =
    let size, survival, growth = 500, 0.99, 1.01
    // With this fertility from age 100 on, Lotka's equation holds at the growth above.
    let fertility = growth / List.sumBy (pown (survival / growth)) [ 100 .. size - 1 ]
    let matrix =
        Matrix.init size size (fun row column ->
            if row = 0 && column >= 100 then fertility
            elif row = column + 1 then survival
            else 0.0)
    let stable =
        DominantSolution.solve
            (Linear.PeriodicProduct [| matrix |])
            (Linear.PeriodicProduct [| matrix |])
            (Array.init size id)
    near 1e-13 (log growth) stable.Rate
    Assert.InRange(stable.Doubt, 0.0, 1e-8)
    near stable.Doubt 1.0 (stable.Right[size - 1] / stable.Right[0] / pown (survival / growth) (size - 1))

let private damping (matrix: string) =
    (analyse $"environments: {{e: {{matrix: {matrix}}}}}").DampingRatio

[<Theory>]
[<InlineData 3e-11>]
[<InlineData 1e-40>]
let ``a huge damping ratio of two stages keeps its digits`` (late: float) =
    known (damping $"[[1, {late}], [1, 0]]") |> Estimate.scale late |> honest 1e-12 (1.0 + 2.0 * late)

[<Fact>]
let ``a damping ratio is infinite only for a matrix of rank one`` () =
    Assert.Equal(infinity, (known (damping "[[1, 2, 4], [0.5, 1, 2], [3, 6, 12]]")).Value)
    for late in [ 1e-21; 1e-40; 1e-200 ] do
        match damping $"[[1, 0, {late}], [1, 0, 0], [0, 1, 0]]" with
        | Known ratio -> ratio |> Estimate.scale (sqrt late) |> honest 0.1 1.0
        | other -> Assert.Equal<string list>([ "below-rounding" ], codes (Answer.warnings other))

[<Fact>]
let ``two seasonal stages damp at the rate of their exchange`` () =
    let found =
        analyse
            "time: continuous\nperiod: 1\nparameters: {k: 40 + 30 * cos(2 * pi * t)}\nenvironments: {e: {matrix: [[-k, k], [k, -k]]}}"
    known found.DampingRatio |> Estimate.scale (exp -80.0) |> honest 1e-9 1.0
