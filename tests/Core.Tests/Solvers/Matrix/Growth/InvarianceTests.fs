/// Growth in large models and awkward chains, against direct formulas and against the same model written another way.
module PopFun.Tests.InvarianceTests

open FsCheck.FSharp
open MathNet.Numerics.LinearAlgebra
open PopFun.Core
open Xunit

let private settings = { Settings.within 2e-3 with Threads = 1 }

let private analyse (text: string) =
    ModelFile.parse text |> ok |> Analysis.run settings { Analysis.standard with Details = false } |> ok

let private sameGrowth (first: AnalysisResult) (second: AnalysisResult) =
    agree first.GrowthRate second.GrowthRate
    agree first.MeanGrowthRate second.MeanGrowthRate
    agree (known first.R0) (known second.R0)
    agree (known first.MeanR0) (known second.MeanR0)

let private alongside (choices: 'T list) (specimens: FsCheck.Arbitrary<Specimen>) =
    Arb.zip (Arb.fromGen (Gen.elements choices), specimens)

/// Chances by rows, or rates with their diagonal.
let private switchingOf specimen =
    match specimen.Kind with
    | Markov rows ->
        let matrix = CreateMatrix.DenseOfArray(array2D rows)
        if specimen.IsContinuous then
            matrix - CreateMatrix.DenseOfDiagonalVector(matrix.RowSums())
        else
            matrix
    | Independent weights -> CreateMatrix.DenseOfArray(array2D (List.replicate weights.Length weights))
    | Cycle -> failwith "Not a random model."

let private stationaryOf specimen =
    let switching = switchingOf specimen
    let balance = (switching - CreateMatrix.DenseOfDiagonalVector(switching.RowSums())).Transpose()
    balance.SetRow(0, Array.create balance.RowCount 1.0)
    balance.Solve(CreateVector.Dense(balance.RowCount, fun row -> if row = 0 then 1.0 else 0.0))

[<Seeded(MaxTest = 100)>]
let ``one stage grows at the stationary mean of its rates, in any chain`` () =
    Prop.forAll (Specimens.anyChain [ 1 ]) (fun specimen ->
        let rate (matrix: PopFun.Core.Matrix) =
            if specimen.IsContinuous then matrix[0, 0] else log matrix[0, 0]
        let rates = CreateVector.DenseOfEnumerable(List.map rate (Specimen.wholes specimen))
        honest 1e-10 (rates.DotProduct(stationaryOf specimen)) (analyse (Specimen.text specimen)).GrowthRate)

[<Seeded(MaxTest = 40)>]
let ``the mean grows by the leading eigenvalue over stages and lasting environments`` () =
    Prop.forAll (Specimens.anyChain [ 1; 2; 4; 8 ]) (fun specimen ->
        let switching, shares, wholes = switchingOf specimen, stationaryOf specimen, Specimen.wholes specimen
        let lasting = [| 0 .. wholes.Length - 1 |] |> Array.filter (fun k -> shares[k] > 1e-10)
        let size = wholes.Head.Rows
        let cell row column =
            let next, now, i, j = lasting[row / size], lasting[column / size], row % size, column % size
            if specimen.IsContinuous then
                (if i = j then switching[now, next] else 0.0) + (if now = next then wholes[now][i, j] else 0.0)
            else
                switching[now, next] * wholes[now][i, j]
        let joint = CreateMatrix.DenseOfArray(Array2D.init (size * lasting.Length) (size * lasting.Length) cell)
        let leading = joint.Evd().EigenValues |> Seq.map _.Real |> Seq.max
        let found = GrowthRate.ofMean Settings.defaults (Specimen.model specimen)
        near 1e-9 (if specimen.IsContinuous then leading else log leading) found.Value)

[<Seeded(MaxTest = 20)>]
let ``an environment that is left for good changes nothing, however lush`` () =
    Prop.forAll (Specimens.anyChain [ 1; 2; 3; 6 ]) (fun specimen ->
        let rows =
            match specimen.Kind with
            | Markov rows -> rows
            | _ -> (switchingOf specimen).ToRowArrays() |> Seq.map List.ofArray |> List.ofSeq
        let stay = if specimen.IsContinuous then 0.0 else 0.99
        let leave = stay :: 0.01 :: List.replicate (rows.Length - 1) 0.0
        let longer = {
            specimen with
                BirthCells = (Specimen.scaleBirths 100.0 specimen).BirthCells.Head :: specimen.BirthCells
                OtherCells = specimen.OtherCells.Head :: specimen.OtherCells
                Kind = Markov(leave :: List.map (fun row -> 0.0 :: row) rows)
        }
        sameGrowth (analyse (Specimen.text specimen)) (analyse (Specimen.text longer)))

[<Seeded(MaxTest = 24)>]
let ``events grow as the matrices of their means`` () =
    Prop.forAll (alongside [ 0 .. Rewritten.laws.Length - 1 ] Specimens.square) (fun (law, specimen) ->
        sameGrowth (analyse (Specimen.text specimen)) (analyse (Rewritten.asEvents Rewritten.laws[law] specimen)))

[<Seeded(MaxTest = 20)>]
let ``a seasonal clock and seasonal units change nothing in a cycle`` () =
    Prop.forAll (alongside Rewritten.paces Specimens.continuousCycles) (fun (pace, specimen) ->
        sameGrowth (analyse (Specimen.text specimen)) (analyse (Rewritten.withFormulas pace specimen)))

/// Small models and no R0, because each path is integrated.
[<Seeded(MaxTest = 4)>]
let ``a seasonal clock and seasonal units change no rate in a random environment`` () =
    Prop.forAll (alongside Rewritten.paces (Specimens.positive true true [ 1; 2 ])) (fun (pace, specimen) ->
        let plain, seasonal = Specimen.model specimen, ok (ModelFile.parse (Rewritten.withFormulas pace specimen))
        for rate in [ GrowthRate.estimate; GrowthRate.ofMean ] do
            agree (rate settings plain) (rate settings seasonal))
