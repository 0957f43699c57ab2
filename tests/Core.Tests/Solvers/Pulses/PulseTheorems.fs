/// The lemma and the two theorems of Nagaev et al. (1999), and individuals against the exact laws.
module PopFun.Tests.PulseTheorems

open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests.PulseModels
open Xunit

let private forAll (generator: FsCheck.Gen<'T>) (check: 'T -> unit) = Prop.forAll (Arb.fromGen generator) check

let private lawAfter (pulses: int) (model: Pulsed, start: Start) =
    let chain = PulseChain.create model Ceiling.Holds 250
    let first = Array.init 251 (fun size -> if float size = start.Population[0] then 1.0 else 0.0)
    List.fold (fun law _ -> Dense.applyLeft (Dense.applyLeft law chain.Deaths) chain.Births) first [ 1..pulses ]

[<Seeded>]
let ``constant mortality gives the Galton-Watson law`` () =
    forAll (Gen.zip3 breeding share share) (fun (given, mortality, point) ->
        let model, _ as both = given.With $"{mortality}"
        let surviving = exp (-mortality * given.Interval)
        let f = 1.0 - Offspring.complement model.Offspring (1.0 - point)
        let generated = lawAfter 1 both |> Array.mapi (fun size chance -> chance * pown point size) |> Array.sum
        near 1e-12 (pown (f * surviving + 1.0 - surviving) given.Start) generated)

[<Seeded>]
let ``more mortality gives stochastically smaller sizes`` () =
    forAll (Gen.zip3 breeding crowding share) (fun (given, mortality, extra) ->
        let tails (formula: string) = Array.scanBack (+) (lawAfter 3 (given.With formula)) 0.0
        let milder, harsher = tails mortality, tails $"{mortality} + {extra} * x / (x + 3)"
        Assert.True(Array.forall2 (fun (mild: float) harsh -> harsh <= mild + 1e-12) milder harsher)
        Assert.True(harsher[1] < milder[1]))

[<Seeded(MaxTest = 20)>]
let ``mortality that passes the threshold makes extinction certain`` () =
    forAll (Gen.zip breeding share) (fun (given, share) ->
        let result = given.With $"{given.Threshold} * ({share} + 2 * x / (x + 8))" |> extinction [ 1e15 ]
        Assert.Equal(1.0, (known result.Probability).Value)
        Assert.True((known result.Rate).Value < 0.0)
        Assert.Equal(0.0, result.Survival.Head.Probability.Value))

[<Seeded(MaxTest = 15)>]
let ``mortality under the threshold bounds the probability by q0 to the power of the start`` () =
    forAll (Gen.zip breeding share) (fun (given, share) ->
        let highest = share * given.Threshold
        let probability (mortality: string) =
            (known (extinction [] (given.With mortality)).Probability).Value
        let result = given.With $"{highest} * x / (x + 1)" |> extinction [ 1e4 ]
        let found, bound = known result.Probability, (known result.ProbabilityBound).Value
        let alone = (known (extinction [] ({ given with Start = 1 }.With $"{highest}")).Probability).Value
        near 1e-12 (pown alone given.Start) bound
        Assert.InRange(found.Value, probability $"{highest / 2.0}", bound)
        honest 1e-10 (1.0 - result.Survival.Head.Probability.Value) found)

[<Seeded(MaxTest = 15)>]
let ``the chain agrees with the closed forms where both apply`` () =
    forAll (Gen.zip breeding share) (fun (given, excess) ->
        let model, start as both = given.With $"{given.Threshold + 0.3 + excess}"
        let times = [ 0.3; 2.0; 7.25; 150.0 ]
        let closed, chain = extinction times both, Regulated.solve Settings.defaults model start.Population[0] |> ok
        honest 1e-9 (known closed.MeanTime).Value (Regulated.meanTime chain)
        honest 1e-9 (known closed.Rate).Value (Regulated.rate chain)
        for exact, found in List.zip closed.Survival (Regulated.survival Settings.defaults chain times) do
            near 1e-8 1.0 (found.Value / exact.Probability.Value))

[<Seeded(MaxTest = 20)>]
let ``individuals follow the exact laws`` () =
    forAll (Gen.zip breeding crowding) (fun (given, mortality) ->
        let model, request = given.With mortality, { paths 5 with Below = Some 3.0 }
        let exact, drawn = simulate request model, simulate { request with Individuals = true } model
        let alive = (extinction [ 0.0 .. 5.0 ] model).Survival
        Assert.Equal(Method.Truncation, exact.Method)
        for law, sample, survival in List.zip3 exact.Series drawn.Series alive do
            near 1e-10 (1.0 - survival.Probability.Value) law.Extinct
            near 0.035 law.Extinct sample.Extinct
            near 0.035 law.Below.Value sample.Below.Value
            near (2.2 * sample.Error + 0.01) law.Mean sample.Mean
            near (1.0 + 0.2 * law.Mean) (snd law.Quantiles[2]) (snd sample.Quantiles[2]))
