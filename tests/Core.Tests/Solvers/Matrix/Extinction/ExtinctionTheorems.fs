/// The results of Bacaër (2017, 2018), on generated models.
module PopFun.Tests.ExtinctionTheorems

open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests.BranchingModels
open Xunit

let private settings = Settings.defaults

let private staysAbove (upper: Estimate) (lower: Estimate) =
    List.iter informative [ upper; lower ]
    Assert.True(lower.Value - lower.Error <= upper.Value + upper.Error, $"{lower} is above {upper}")

let private moment (order: float) (model: Model) = known (Moments.rate settings order model)

let private declining (models: FsCheck.Gen<Specimen>) =
    models |> Gen.filter (fun found -> (GrowthRate.estimate settings found.Model).Value < -1e-3)

/// One type with litters: the share of time in each environment, its growth rate, and the model.
let private withLitters =
    gen {
        let! rates = Gen.choose (1, 8) |> Gen.map (fun n -> float n / 4.0) |> Gen.arrayOfLength 6
        let! sizes = Gen.choose (1, 3) |> Gen.arrayOfLength 2
        let events (k: int) =
            $"{{events: [{{stage: a, rate: {2.0 * rates[k]}, becomes: dead}}, {{stage: a, rate: {rates[2 + k]}, births: {{a: {sizes[k]}}}}}]}}"
        let text =
            $"time: continuous\nstages: [a]\nenvironments:\n  e: {events 0}\n  f: {events 1}\nswitching: {{from-rows: [[0, {rates[4]}], [{rates[5]}, 0]]}}"
        let growth = Array.init 2 (fun k -> rates[2 + k] * float sizes[k] - 2.0 * rates[k])
        return (rates[5] * growth[0] + rates[4] * growth[1]) / (rates[4] + rates[5]), growth, text
    }

[<Seeded(MaxTest = 200)>]
let ``2017: extinction has a rate exactly when the average growth is not positive, and that rate lies above it`` () =
    Prop.forAll (Arb.fromGen withLitters) (fun (average, growth, text) ->
        match ok (Extinction.rate settings (parse text)) with
        | Known rate when average = 0.0 -> Assert.Equal(0.0, rate.Value)
        | Known rate when growth[0] = growth[1] -> honest 1e-10 average rate
        | Known rate ->
            Assert.True(average < rate.Value - rate.Error && rate.Value + rate.Error < 0.0, $"{average}, {rate}")
        | _ -> Assert.True(average > 0.0))

[<Seeded(MaxTest = 3)>]
let ``2017: extinction is not certain when the average growth is positive`` () =
    Prop.forAll (Arb.fromGen (withLitters |> Gen.filter (fun (average, _, _) -> average > 0.2))) (fun (_, _, text) ->
        let found = known (ok (Extinction.run (Settings.within 0.02) Extinction.standard (parse text))).Probability
        Assert.InRange(found.Value, found.Error, 1.0 - found.Error))

[<Fact>]
let ``2018: the rate lies between r and the mean's rate, and is the mean's when the moments fall all the way`` () =
    forMost 25 (Arb.fromGen (declining (randomKind 2))) (fun specimen ->
        let model = specimen.Model
        let rate, mean = known (ok (Extinction.rate settings model)), GrowthRate.ofMean settings model
        staysAbove rate (GrowthRate.estimate settings model)
        staysAbove mean rate
        provided ((moment 1.001 model).Value < mean.Value) (fun () -> honest 1e-8 mean.Value rate))

[<Seeded(MaxTest = 25)>]
let ``2018: the moment function is convex, and never under the rate`` () =
    forAll (declining (randomKind 2)) (fun model ->
        let rate = known (ok (Extinction.rate settings model))
        let moments = [ 0.1; 0.4; 0.7; 1.0 ] |> List.map (fun order -> moment order model)
        moments |> List.iter (fun found -> staysAbove found rate)
        for three in List.windowed 3 moments do
            Assert.True(2.0 * three[1].Value <= three[0].Value + three[2].Value + 2.0 * (three |> List.sumBy _.Error)))

[<Seeded(MaxTest = 25)>]
let ``2018: the truncations rise with their size and stay under the rate`` () =
    forAll (declining (specimen true true false 2)) (fun model ->
        let rates = [ 1; 2; 5; 12; 30 ] |> List.map (fun size -> ok (MasterEquation.rate settings size model))
        Assert.All(rates, fun rate -> Assert.InRange(rate.Error, 0.0, 1e-10))
        for lower, upper in List.pairwise (rates @ [ known (ok (Extinction.rate settings model)) ]) do
            staysAbove upper lower)

[<Seeded(MaxTest = 25)>]
let ``2018: the Kronecker sums give the moments of whole order`` () =
    forAll (specimen true true false 3) (fun model ->
        for order in 1..3 do
            honest
                1e-9
                (Perron.spectralBound (ok (MasterEquation.momentMatrix order model))).Value
                (moment (float order) model))

[<Seeded(MaxTest = 10)>]
let ``simulated individuals die out as often as the generating functions say`` () =
    forAll (anyKind 2) (fun model ->
        let paths = 20_000
        let series =
            (ok (
                Simulation.run settings { Simulation.standard with Until = 3; Paths = paths; Individuals = true } model
            ))
                .Series
        for point in
            (ok (Extinction.run (Settings.within 0.005) { Extinction.standard with Times = [ 1.0; 3.0 ] } model))
                .Survival do
            let chance = point.Probability
            let noise = sqrt (chance.Value * (1.0 - chance.Value) / float paths)
            near (4.0 * noise + 2.0 * chance.Error) chance.Value (1.0 - series[int point.Time].Extinct))
