/// Transitions beside a census.
module PopFun.Tests.CensusTransitionTests

open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private familyOf (model: string) (census: string) : Result<Family, Problem list> =
    Input.read ReadOptions.none (fun _ -> Ok (file "c.csv" census).Bytes) [ file "m.yaml" model ]

let private modelOf (model: string) (census: string) : Result<Model, Problem list> =
    familyOf model census |> Result.bind Family.model

let private r0 (model: Model) : Estimate = known (ReproductionNumber.estimate Settings.defaults model)

let private bank: string =
    "transitions: [{from: seed, to: seed, survival: 0.5}, {from: seed, to: young, survival: 0.1}]\n"

let private plants: string =
    "year,stage,fate,seeds\n1,young,adult,0\n1,young,dead,0\n1,adult,adult,30\n1,adult,dead,10\n"
    + "2,young,adult,0\n2,young,dead,0\n2,adult,adult,20\n2,adult,dead,20\n"

[<Theory>]
[<InlineData("stages: [seed, young, adult]\ncensus: {file: c.csv, offspring: {seed: seeds}, pooled: true}")>]
[<InlineData("census: {file: c.csv, offspring: {seed: seeds}, by: year}\nswitching: cycle")>]
let ``a seed bank joins the census, is written with it, and keeps its rates in the draws`` (census: string) =
    let family = ok (familyOf (bank + census) plants)
    let model = ok (Family.model family)
    // A fifth of the seeds come up, half of those mature, and an adult has 20 seeds in each of two years.
    honest 1e-10 4.0 (r0 model)
    same (matrices model) (matrices (ok (ModelFile.parse (ModelFile.write family))))
    let drawn = (CensusPosterior.draws 1UL model.Blueprint).Value >> Validation.model (Faults()) >> ok
    let seed = List.findIndex ((=) "seed") (stagesOf model)
    let ofSeeds (own: Model) = matrices own |> List.map (List.map (List.item seed))
    same (ofSeeds model) (ofSeeds (drawn 0))
    Assert.NotEqual((r0 (drawn 0)).Value, (r0 (drawn 1)).Value)

[<Fact>]
let ``newcomers need no births in the census where transitions bring them`` () =
    let sightings = "id,year,stage\na,1,adult\nb,1,adult\na,2,adult\nb,2,dead\nc,2,adult\n"
    let withRate (rate: string) =
        modelOf ("census: {file: c.csv, individual: id, time: year}\ntransitions: [{" + rate + ": 0.25}]") sightings
    honest 1e-12 0.5 (r0 (ok (withRate "births")))
    refused "newcomers" (withRate "survival" |> Result.bind LinearView.ofModel)

[<Fact>]
let ``a stage that the census reaches needs survival from somewhere`` () =
    let withRate (rate: string) =
        modelOf
            ("census: {file: c.csv}\ntransitions: [{from: old, to: young, " + rate + ": 0.5}]")
            "stage,fate\nyoung,old\n"
    refused "Nobody's fate is known" (withRate "births")
    same [ "young"; "old" ] (stagesOf (ok (withRate "survival")))
