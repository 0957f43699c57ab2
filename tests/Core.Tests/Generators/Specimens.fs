/// Generated models: dense, sparse, reducible, imprimitive, badly scaled and rectangular.
module PopFun.Tests.Specimens

open FsCheck
open FsCheck.FSharp

let private between low high =
    Gen.choose (0, 1000) |> Gen.map (fun step -> low + (high - low) * float step / 1000.0)

let private cells rows columns (cell: int -> int -> Gen<float>) =
    List.init rows (fun i -> List.init columns (cell i) |> Gen.sequenceToList) |> Gen.sequenceToList

/// The chance that a cell is filled.
let private shapes size : Gen<int -> int -> float> =
    Gen.elements [
        (fun _ _ -> 1.0)
        (fun _ _ -> 0.6)
        (fun i j -> if i = 0 || i = j + 1 then 1.0 else 0.0)
        (fun i j -> if i >= j then 0.9 else 0.0)
        (fun i j -> if i = (j + 1) % size then 1.0 else 0.0)
    ]

let private filled shape low high i j =
    Gen.map2
        (fun draw value -> if draw <= shape i j && shape i j > 0.0 then value else 0.0)
        (between 0.0 1.0)
        (between low high)

let private survival shape rows columns =
    cells rows columns (filled shape 0.05 0.9)
    |> Gen.map (
        List.transpose
        >> List.map (fun column -> List.map (fun cell -> cell / max 1.0 (List.sum column / 0.95)) column)
        >> List.transpose
    )

let private flows shape size =
    gen {
        let! moves = cells size size (filled shape 0.1 2.0)
        let! deaths = between 0.3 2.5 |> Gen.listOfLength size
        let leaving j =
            List.sum [
                for i in 0 .. size - 1 do
                    if i <> j then
                        moves[i][j]
            ]
        return
            moves
            |> List.mapi (fun i -> List.mapi (fun j cell -> if i = j then -deaths[j] - leaving j else cell))
    }

let private chances count =
    between 0.1 1.0
    |> Gen.listOfLength count
    |> Gen.map (fun weights -> List.map (fun weight -> weight / List.sum weights) weights)

let private build isContinuous isRandom (shapeOf: int -> Gen<int -> int -> float>) (sizes: Gen<int>) isRectangular =
    gen {
        let! count = Gen.choose ((if isRandom then 2 else 1), 3)
        let! size = sizes
        let! widths = (if isRectangular then sizes else Gen.constant size) |> Gen.listOfLength count
        let! shape = shapeOf size
        let! fertility = Gen.elements [ 0.3; 1.0; 2.5 ]
        let each make =
            List.init count (fun k -> make widths[(k + 1) % count] widths[k]) |> Gen.sequenceToList
        let! births =
            each (fun rows columns -> cells rows columns (filled shape (0.02 * fertility) (fertility / float columns)))
        let! others = each (fun rows columns -> if isContinuous then flows shape rows else survival shape rows columns)
        let! switching =
            match isRandom, isContinuous with
            | false, _ -> Gen.constant Cycle
            | true, true ->
                cells count count (fun i j -> if i = j then Gen.constant 0.0 else between 0.2 3.0) |> Gen.map Markov
            | true, false ->
                Gen.oneof [
                    Gen.map Independent (chances count)
                    Gen.map Markov (Gen.listOfLength count (chances count))
                ]
        return {
            IsContinuous = isContinuous
            BirthCells = births
            OtherCells = others
            Kind = switching
        }
    }

let private dense _ = Gen.constant (fun _ _ -> 1.0)

/// Fewer stages, then fewer births.
let private smaller (specimen: Specimen) =
    seq {
        if specimen.OtherCells |> List.forall (fun rows -> rows.Length > 1) then
            let crop = List.map (List.tail >> List.map List.tail)
            {
                specimen with
                    BirthCells = crop specimen.BirthCells
                    OtherCells = crop specimen.OtherCells
            }
        let rounded =
            Specimen.mapCells
                (fun _ _ _ cell -> if cell > 0.1 then System.Math.Round(cell, 1) else cell)
                specimen.BirthCells
        if rounded <> specimen.BirthCells then
            { specimen with BirthCells = rounded }
    }

let private arbitrary generators = Arb.fromGenShrink (Gen.oneof generators, smaller)

let private upTo most = Gen.choose (1, most)

let private cycleGenerators = [ build false false shapes (upTo 5) false; build false false shapes (upTo 4) true ]
let private randomGenerator = build false true shapes (upTo 4) false
let private continuousGenerators = [ build true false shapes (upTo 3) false; build true true shapes (upTo 3) false ]

/// Discrete time, with survival at most one.
let cycles = arbitrary cycleGenerators

/// Every kind of matrix model, some of them badly scaled.
let all =
    let scaled =
        Gen.oneof (randomGenerator :: cycleGenerators)
        |> Gen.map (Specimen.rescale (fun stage -> 1e5 ** float stage))
    arbitrary (scaled :: randomGenerator :: randomGenerator :: cycleGenerators @ continuousGenerators)

/// With every cell positive, so that every derivative exists.
let positive isContinuous isRandom sizes =
    arbitrary [ build isContinuous isRandom dense (Gen.elements sizes) (not (isContinuous || isRandom)) ]

/// Random models with exact answers.
let twoStages = arbitrary [ build false true dense (upTo 2) false; build true true dense (upTo 2) false ]

let continuous = arbitrary continuousGenerators
