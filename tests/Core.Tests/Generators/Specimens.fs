/// Generated models: dense, sparse, reducible, imprimitive, badly scaled and rectangular, in chains that may be
/// sparse, sticky or transient.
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

/// Every environment can follow every other.
let private mixing isContinuous count =
    if isContinuous then
        cells count count (fun i j -> if i = j then Gen.constant 0.0 else between 0.2 3.0) |> Gen.map Markov
    else
        Gen.oneof [ Gen.map Independent (chances count); Gen.map Markov (Gen.listOfLength count (chances count)) ]

/// A chain with one closed class, which may be sparse, periodic or sticky, and may have environments that it leaves for good.
let private awkward isContinuous count =
    gen {
        let! transient = Gen.oneof [ Gen.constant 0; Gen.choose (0, count - 1) ]
        let! density = Gen.elements [ 0.0; 0.3; 1.0 ]
        let! haste = Gen.elements [ 1.0; 1.0; 0.5; 0.02; 0.001 ]
        let link i j =
            if j = (if i = count - 1 then transient else i + 1) then 1.0
            elif i >= transient && j < transient then 0.0
            else density
        let! links = cells count count (filled link 0.2 3.0)
        let cell (row: float list) i j weight =
            if isContinuous then
                (if i = j then 0.0 else haste * weight)
            else
                haste * weight / List.sum row + (if i = j then 1.0 - haste else 0.0)
        return Markov(links |> List.mapi (fun i row -> List.mapi (cell row i) row))
    }

let private anySwitching isContinuous count =
    Gen.frequency [ 1, mixing isContinuous count; 2, awkward isContinuous count ]

/// Mostly up to `usual`, because small cases are quick and have exact answers.
let private mostly least usual most =
    Gen.frequency [ 4, Gen.choose (least, usual); 1, Gen.choose (usual + 1, most) ]

let private fewSeasons = Gen.choose (1, 3) |> Gen.map (fun count -> count, Cycle)
let private seasons = mostly 1 3 12 |> Gen.map (fun count -> count, Cycle)

let private chains (counts: Gen<int>) (switching: int -> Gen<Kind>) =
    counts |> Gen.bind (fun count -> switching count |> Gen.map (fun kind -> count, kind))

let private plainChains isContinuous = chains (Gen.choose (2, 3)) (mixing isContinuous)
let private anyChains isContinuous = chains (mostly 2 4 8) (anySwitching isContinuous)

let private build
    isContinuous
    (environments: Gen<int * Kind>)
    (shapeOf: int -> Gen<int -> int -> float>)
    (sizes: Gen<int>)
    isRectangular
    =
    gen {
        let! count, switching = environments
        let! size = sizes
        let! widths = (if isRectangular then sizes else Gen.constant size) |> Gen.listOfLength count
        let! shape = shapeOf size
        let! fertility = Gen.elements [ 0.3; 1.0; 2.5 ]
        let each make =
            List.init count (fun k -> make widths[(k + 1) % count] widths[k]) |> Gen.sequenceToList
        let! births =
            each (fun rows columns -> cells rows columns (filled shape (0.02 * fertility) (fertility / float columns)))
        let! others = each (fun rows columns -> if isContinuous then flows shape rows else survival shape rows columns)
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

let private squareCycleGenerator = build false seasons shapes (mostly 1 5 12) false
let private cycleGenerators = [ squareCycleGenerator; build false seasons shapes (mostly 1 4 8) true ]
let private randomGenerator = build false (anyChains false) shapes (mostly 1 4 8) false
let private continuousCycleGenerator = build true seasons shapes (mostly 1 3 7) false

let private continuousGenerators = [ continuousCycleGenerator; build true (anyChains true) shapes (mostly 1 3 5) false ]

/// Discrete time, with survival at most one.
let cycles = arbitrary cycleGenerators

let squareCycles = arbitrary [ squareCycleGenerator ]

/// Every kind of matrix model, some of them badly scaled.
let all =
    let scaled =
        Gen.oneof (randomGenerator :: cycleGenerators)
        |> Gen.map (Specimen.rescale (fun stage -> 1e5 ** float stage))
    arbitrary (scaled :: randomGenerator :: randomGenerator :: cycleGenerators @ continuousGenerators)

/// With the same stages throughout, and no individual surviving as more than one.
let square = arbitrary (squareCycleGenerator :: randomGenerator :: continuousGenerators)

/// With every cell and every switch positive, so that every derivative exists.
let positive isContinuous isRandom sizes =
    let environments = if isRandom then plainChains isContinuous else fewSeasons
    arbitrary [ build isContinuous environments dense (Gen.elements sizes) (not (isContinuous || isRandom)) ]

/// With every cell positive, in a chain of any kind.
let anyChain sizes =
    arbitrary [
        for isContinuous in [ false; true ] ->
            build isContinuous (anyChains isContinuous) dense (Gen.elements sizes) false
    ]

/// Random models with exact answers.
let twoStages =
    arbitrary [
        for isContinuous in [ false; true ] -> build isContinuous (plainChains isContinuous) dense (upTo 2) false
    ]

let continuousCycles = arbitrary [ continuousCycleGenerator ]
let continuous = arbitrary continuousGenerators
