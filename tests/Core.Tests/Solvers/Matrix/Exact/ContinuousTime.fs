/// Section 6 of Bacaër & Khaladi (2013), and the limits that join continuous time to other models.
module PopFun.Tests.ContinuousTime

open FsCheck.FSharp
open PopFun.Core
open Xunit

let private average (weights: float list) (matrices: float list list list) =
    List.map2 (fun weight rows -> [ for row in rows -> [ for cell in row -> weight * cell ] ]) weights matrices
    |> List.reduce (List.map2 (List.map2 (+)))

/// The share of time in each environment.
let private shares specimen =
    match specimen.Kind with
    | Markov rates -> List.ofArray (Chain.stationary (Matrix.ofRows rates))
    | _ -> specimen.BirthCells |> List.map (fun _ -> 1.0 / float specimen.BirthCells.Length)

let private averaged specimen = {
    specimen with
        BirthCells = [ average (shares specimen) specimen.BirthCells ]
        OtherCells = [ average (shares specimen) specimen.OtherCells ]
        Kind = Cycle
}

[<Seeded>]
let ``with diagonal births and losses R0 is the largest ratio of averages`` () =
    Prop.forAll Specimens.continuous (fun general ->
        let diagonal = Specimen.mapCells (fun _ i j cell -> if i = j then cell else 0.0)
        let specimen = {
            general with
                BirthCells = diagonal general.BirthCells
                OtherCells = diagonal general.OtherCells
        }
        let mean = averaged specimen
        let ratios = mean.BirthCells.Head |> List.mapi (fun i row -> row[i] / -(mean.OtherCells.Head[i][i]))
        honest 1e-9 (List.max ratios) (known (Specimen.rough specimen).R0))

[<Seeded(MaxTest = 20)>]
let ``fast switching tends to the averaged model`` () =
    Prop.forAll (Specimens.positive true true [ 2 ]) (fun specimen ->
        let gapAt speed =
            match specimen.Kind with
            | Markov rates ->
                (Specimen.rough { specimen with Kind = Markov(List.map (List.map ((*) speed)) rates) })
                    .GrowthRate.Value
            | _ -> nan
            - (Specimen.rough (averaged specimen)).GrowthRate.Value
        Assert.True(abs (gapAt 1000.0) <= 0.02 * abs (gapAt 10.0) + 2e-5))

[<Seeded(MaxTest = 10)>]
let ``fine discrete seasons tend to the continuous answer`` () =
    Prop.forAll (Specimens.positive true false [ 2; 3 ]) (fun specimen ->
        let discrete steps =
            let repeat change =
                Specimen.mapCells change >> List.collect (List.replicate steps)
            let births = repeat (fun _ _ _ rate -> rate / float steps) specimen.BirthCells
            let survival =
                repeat (fun _ i j rate -> rate / float steps + (if i = j then 1.0 else 0.0)) specimen.OtherCells
            (known
                (Specimen.rough { specimen with IsContinuous = false; BirthCells = births; OtherCells = survival }).R0)
                .Value
        let r0 = (known (Specimen.rough specimen).R0).Value
        near (1e-4 * r0) r0 (2.0 * discrete 200 - discrete 100))

[<Seeded(MaxTest = 10)>]
let ``rates that only pretend to be seasonal give the answer of constant ones`` () =
    Prop.forAll (Specimens.positive true true [ 1; 2 ]) (fun specimen ->
        let seasonal =
            (Specimen.text specimen).Replace("births: [[", "births: [[0 * cos(2 * pi * t) + ") + "\nperiod: 1"
        let model = ModelFile.parse seasonal |> ok
        agree (Specimen.rough specimen).GrowthRate (GrowthRate.estimate Settings.defaults model)
        agree
            (known (Moments.rate Settings.defaults 0.5 (Specimen.model specimen)))
            (known (Moments.rate Settings.defaults 0.5 model)))
