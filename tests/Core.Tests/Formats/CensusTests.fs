/// From the rows of a census to its matrices.
module PopFun.Tests.CensusTests

open System.IO
open System.Text
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private fit (columns: CensusColumns) (text: string) =
    Census.read columns "c.csv" (new MemoryStream(Encoding.UTF8.GetBytes(text.Replace('|', '\n'))))

let private fates = CensusColumns.standard |> CensusColumns.withOffspring "young" "born"

let private sightings =
    CensusColumns.standard
    |> CensusColumns.withIndividual "tag"
    |> CensusColumns.withTime "year"
    |> CensusColumns.withRecruits "young" "fruits"

let private plants =
    "tag,year,stage,fruits|a,2001,young,0|b,2001,young,0|c,2001,old,1|d,2001,old,3"
    + "|a,2002,old,2|c,2002,old,0|d,2002,dead,NA|e,2002,young,0|f,2002,young,0|g,2002,young,0"
    + "|a,2003,old,9|e,2003,old,1|h,2003,young,0"

[<Fact>]
let ``survival is the share that met each fate, and births the mean of the offspring`` () =
    let year =
        (ok (fit fates "stage,fate,born|young,old,0|young,dead,0|Young,DEAD,0|young,young,0|old,old,3|old,dead,2"))
            .Years.Head
    same (Matrix.ofRows [ [ 0.25; 0.0 ]; [ 0.25; 0.5 ] ]) year.Survival
    same (Matrix.ofRows [ [ 0.0; 2.5 ]; [ 0.0; 0.0 ] ]) year.Births
    same (Matrix.ofRows [ [ 1.0; 0.0 ]; [ 1.0; 1.0 ] ]) year.Transitions
    same ([ 4.0; 2.0 ], [ 2.0; 1.0 ]) (year.Individuals, year.Deaths)

[<Seeded>]
let ``a count stands for so many equal rows, in any order`` (first: byte) (second: byte) =
    let rows = [
        "young;old;0", 1 + int first
        "old;old;1,5", 1 + int second
        "young;dead;0", int second
        "old;dead;0", 2
    ]
    let columns = CensusColumns.withStages [ "young"; "old" ] fates
    let counted = "stage;fate;born;n" :: [ for row, count in rows -> $"{row};{count}" ]
    let repeated = "stage;fate;born" :: List.collect (fun (row, count) -> List.replicate count row) (List.rev rows)
    let short = (ok (fit (CensusColumns.withCount "n" columns) (String.concat "|" counted))).Years.Head
    let long = (ok (fit columns (String.concat "|" repeated))).Years.Head
    same (short.Births, short.Survival) (long.Births, long.Survival)

[<Fact>]
let ``years come in order, and an empty stage takes the pooled rates`` () =
    let census =
        "year,stage,fate,born|2002,old,old,4|2001,young,old,0|2001,old,dead,1|2003,young,dead,0|2003,young,dead,0|2003,young,old,0"
        |> fit (fates |> CensusColumns.withBy "year" |> CensusColumns.withStages [ "young"; "old" ])
        |> ok
    same [ "2001"; "2002"; "2003" ] (census.Years |> List.map _.Name)
    same (0.5, 2.5) (census.Years[1].Survival[1, 0], census.Years[2].Births[0, 1])
    same [ "pooled" ] (codes census.Warnings)

[<Fact>]
let ``sightings are linked, and newcomers are shared among the parents`` () =
    let years = (ok (fit sightings plants)).Years
    same (Matrix.ofRows [ [ 0.0; 0.0 ]; [ 0.5; 0.5 ] ]) years[0].Survival
    same (Matrix.ofRows [ [ 0.0; 0.0 ]; [ 1.0 / 3.0; 0.5 ] ]) years[1].Survival
    same [ 1.5; 0.5 ] [ for year in years -> year.Births[0, 1] ]
    let pooled = Assert.Single((ok (fit (CensusColumns.pooled sightings) plants)).Years)
    same (1.0, 0.4) (pooled.Births[0, 1], pooled.Survival[1, 0])

[<Theory>]
[<InlineData("old,odl,1", "line 4", "Did you mean 'old'")>]
[<InlineData("old,,1", "line 4", "fate is missing")>]
[<InlineData("NA,old,1", "line 4", "stage is missing")>]
[<InlineData("old,old,NA", "line 4", "offspring are missing")>]
[<InlineData("old,old,-1", "line 4", "not a number of offspring")>]
[<InlineData("old,old,many", "line 4", "many")>]
[<InlineData("old,old,1,5", "line 4", "4 cells")>]
[<InlineData("dead,old,0", "line 4", "dormant")>]
let ``a bad fate is named by its line`` (row: string) (place: string) (cause: string) =
    let message =
        problems (
            fit (CensusColumns.withStages [ "young"; "old" ] fates) ("stage,fate,born|young,old,0|old,old,2|" + row)
        )
    Assert.Contains(place, message)
    Assert.Contains(cause, message)

[<Theory>]
[<InlineData("c,2002,old,1", "on line 7")>]
[<InlineData("b,2003,old,1", "dormant")>]
[<InlineData("d,2003,old,1", "was dead in 2002")>]
[<InlineData("z,soon,old,1", "not a time")>]
let ``a bad sighting is named by its line`` (row: string) (cause: string) =
    let message = problems (fit sightings (plants + "|" + row))
    Assert.Contains("line 15", message)
    Assert.Contains(cause, message)

[<Fact>]
let ``a word for death that was not listed does not become a stage`` () =
    let table = "stage,fate,born|young,young,1|young,died,0"
    Assert.Contains("`Dead`", problems (fit fates table))
    same 0.5 (ok (fit (CensusColumns.withDead [ "died" ] fates) table)).Years.Head.Survival[0, 0]

[<Fact>]
let ``what is passed over is warned of`` () =
    same [ "cells-ignored" ] (codes (ok (fit fates "stage,fate,born,count|young,young,1,30|young,dead,0,2")).Warnings)
    same [ "cells-ignored" ] (codes (ok (fit fates "stage,fate,born,plants|young,young,1,30|young,dead,0,2")).Warnings)
    same [ "newcomers-ignored" ] (codes (ok (fit sightings (plants + "|z,2003,old,0"))).Warnings)
    same [ "uneven-intervals" ] (codes (ok (fit sightings (plants.Replace("2003", "2005")))).Warnings)

[<Fact>]
let ``offspring that all differ take bounded room, and keep their mean and spread`` () =
    let tally, random = FateTally(), RandomStream(1UL, "test", 0L)
    let values = Array.init 20_000 (fun _ -> 100.0 + random.Wait 0.5)
    for value in values do
        tally.Add(1.0, [| value |])
    let groups, exact = Seq.toArray (tally.Groups None), Tally.ofValues values
    Assert.InRange(groups.Length, 30, 128)
    near
        1e-9
        exact.Mean
        (Array.sumBy (fun (group: CensusGroup) -> group.Count * group.Offspring[0]) groups / exact.Count)
    let squares = groups |> Array.sumBy (fun group -> group.Count * (group.Offspring[0] - exact.Mean) ** 2.0)
    near (0.01 * exact.Squares) exact.Squares squares

[<Fact>]
let ``the field census gives the model that is written back`` () =
    let text = "census: {file: c.csv, individual: tag, time: year, recruits: {young: fruits}}\nswitching: cycle"
    let model = ok (readWith ReadOptions.none [ file "c.csv" (plants.Replace('|', '\n')) ] [ file "m.yaml" text ])
    same (matrices model) (matrices (ok (ModelFile.parse (ModelFile.write (Family.ofModel model)))))
    // The product of the two years is [[1/4, 1/4], [1/4, 3/4]].
    honest 1e-12 (0.5 + sqrt 0.125) (known (ok (Answers.number Settings.defaults "cycleGrowth" model)))
