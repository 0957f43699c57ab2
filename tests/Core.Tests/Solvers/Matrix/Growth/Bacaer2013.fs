/// Bacaër & Khaladi (2013), on every kind of matrix model.
module PopFun.Tests.Bacaer2013

open FsCheck.FSharp
open PopFun.Core
open Xunit

let private sameSide (number: Estimate) (rate: Estimate) =
    provided (abs rate.Value > 2.0 * rate.Error && abs (number.Value - 1.0) > 2.0 * number.Error) (fun () ->
        Assert.Equal(sign rate.Value, sign (number.Value - 1.0)))

let private zero = Estimate.exact Method.Structure 0.0

[<Fact>]
let ``R0 and R* lie on the side of 1 that their rates give, and the mean bounds the paths`` () =
    forMost 150 Specimens.all (fun specimen ->
        let result = Specimen.rough specimen
        atMost result.GrowthRate result.MeanGrowthRate
        atMost (known result.R0) (known result.MeanR0)
        let trials = [
            sameSide (known result.R0) result.GrowthRate
            sameSide (known result.MeanR0) result.MeanGrowthRate
        ]
        if List.contains Skipped trials then Skipped else Checked)

[<Fact>]
let ``the rate never rises with the divisor and is zero at R0 alone`` () =
    forMost 50 Specimens.all (fun specimen ->
        let model = Specimen.model specimen
        let r0 = known (ReproductionNumber.estimate Settings.defaults model)
        let at divisor = GrowthRate.dividingBirths Settings.defaults divisor model
        [ 0.1; 0.7; 3.0; 40.0 ]
        |> List.map at
        |> List.pairwise
        |> List.iter (fun (more, fewer) -> atMost fewer more)
        provided (r0.Value > 0.0) (fun () ->
            atMost (at (r0.Value + 2.0 * r0.Error)) zero
            atMost zero (at (r0.Value - 2.0 * r0.Error))
            Assert.True((at (1.1 * r0.Value)).Value < 0.0 && (at (r0.Value / 1.1)).Value > 0.0)))

[<Seeded>]
let ``R0 scales with births and does not depend on the path of environments`` () =
    Prop.forAll Specimens.all (fun specimen ->
        let r0 seed own =
            known (ReproductionNumber.estimate { Settings.defaults with Seed = seed } (Specimen.model own))
        agree (Estimate.scale 3.5 (r0 1UL specimen)) (r0 2UL (Specimen.scaleBirths 3.5 specimen)))

[<Fact>]
let ``a cycle written as a chain has the cycle's R0, and R* equals it`` () =
    forMost 50 Specimens.squareCycles (fun specimen ->
        let count = specimen.BirthCells.Length
        provided (count > 1) (fun () ->
            let rows = List.init count (fun k -> List.init count (fun h -> if h = (k + 1) % count then 1.0 else 0.0))
            let cycle, chain = Specimen.rough specimen, Specimen.rough { specimen with Kind = Markov rows }
            agree cycle.GrowthRate chain.GrowthRate
            agree (known cycle.R0) (known chain.R0)
            agree (known chain.R0) (known chain.MeanR0)))

let private unchangedBy change specimen =
    let before, after = Specimen.rough specimen, Specimen.rough (change specimen)
    agree before.GrowthRate after.GrowthRate
    agree before.MeanGrowthRate after.MeanGrowthRate
    agree (known before.R0) (known after.R0)
    agree (known before.MeanR0) (known after.MeanR0)

[<Seeded>]
let ``reordering and rescaling stages changes nothing`` () =
    Prop.forAll
        Specimens.all
        (unchangedBy (Specimen.reverseStages >> Specimen.rescale (fun stage -> 30.0 ** float stage)))

[<Seeded(MaxTest = 30)>]
let ``splitting stages changes nothing`` () = Prop.forAll Specimens.all (unchangedBy (Specimen.split 2))

[<Seeded(MaxTest = 8)>]
let ``splitting stages keeps the moments, by tensor powers and by weighted paths`` () =
    Prop.forAll Specimens.twoStages (fun specimen ->
        for order in [ 0.5; 2.0 ] do
            let rate own =
                known (Moments.rate (Settings.within 3e-3) order (Specimen.model own))
            agree (rate specimen) (rate (Specimen.split 3 specimen)))
