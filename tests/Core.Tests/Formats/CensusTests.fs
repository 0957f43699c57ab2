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

let private tagged = CensusColumns.standard |> CensusColumns.withIndividual "tag" |> CensusColumns.withTime "year"
let private sightings = CensusColumns.withRecruits "young" "fruits" tagged
let private skipping = CensusColumns.withGaps CensusGaps.Skip

let private wideOf (years: int list) =
    CensusColumns.withWide [ for year in years -> $"s{year}" ] CensusColumns.standard

/// Of the first stage in the first year.
let private survival (columns: CensusColumns) (text: string) = (ok (fit columns text)).Years.Head.Survival[0, 0]

let private rates (columns: CensusColumns) (text: string) = [
    for year in (ok (fit columns text)).Years -> year.Births, year.Survival
]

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
[<InlineData("old,dead,NA", "line 4", "only for those who died")>]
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
    same [ "newcomers-ignored" ] (codes (ok (fit sightings (plants + "|z,2003,old,0"))).Warnings)
    same [ "uneven-intervals" ] (codes (ok (fit sightings (plants.Replace("2003", "2003.4")))).Warnings)
    same [ "option-unused" ] (codes (ok (fit (CensusColumns.withVanished VanishedFate.Dead sightings) plants)).Warnings)

[<Theory; InlineData "count"; InlineData "Freq"; InlineData "n_plants"; InlineData "plants">]
let ``a column that looks like a count is refused until it is named or declined`` (heading: string) =
    let table = $"stage,fate,born,{heading}|young,dead,0,10|young,young,1,90"
    Assert.Contains($"'{heading}' may say how many", problems (fit fates table))
    same 0.9 (survival (CensusColumns.withCount heading fates) table)
    same 0.5 (survival (CensusColumns.withCount "none" fates) table)

[<Fact>]
let ``ones, line numbers and the measurements of tagged individuals are no counts`` () =
    same 0.5 (survival fates "stage,fate,born,n|young,dead,0,1|young,young,1,1")
    same 0.5 (survival fates "tag,stage,fate,born,stems|x,young,dead,0,7|y,young,young,1,3")
    same 0.5 (survival fates "number,stage,fate,born|1,young,dead,0|2,young,dead,0|3,young,young,1|4,young,young,1")
    let late = "stage,fate,born,n|" + String.replicate 300 "young,dead,0,1|" + "young,young,1,40"
    Assert.Contains("line 302", problems (fit fates late))

[<Fact>]
let ``an unknown fate is left out of survival, and its offspring still count`` () =
    let table = "stage,fate,born|young,young,1|young,young,1|young,dead,0|young,NA,4|young,,NA|young,lost,4"
    let year = (ok (fit (CensusColumns.withUnknown [ "NA"; "lost" ] fates) table)).Years.Head
    same (2.0 / 3.0, 2.0) (year.Survival[0, 0], year.Births[0, 0])
    same ([ 3.0 ], [ 3.0 ], 5.0) (year.Individuals, year.Unknown, year.Parents[0, 0])

[<Fact>]
let ``one gap may mean death and another an unknown fate`` () =
    let columns = fates |> CensusColumns.withDead [ "NA" ] |> CensusColumns.withUnknown [ "?" ]
    same 0.25 (survival columns "stage,fate,born|young,young,1|young,,0|young,NA,0|young,NA,0|young,?,0")

[<Fact>]
let ``a last year whose fates are still to come is no environment`` () =
    let columns = fates |> CensusColumns.withBy "year" |> CensusColumns.withUnknown [ "NA" ]
    let census = ok (fit columns "year,stage,fate,born|1,young,young,1|1,young,dead,0|2,young,NA,3")
    same [ "1" ] (census.Years |> List.map _.Name)

[<Fact>]
let ``births are the mean of the lines on which they were counted, in their year or else in all`` () =
    let table = "year,stage,fate,born|1,young,young,3|1,young,dead,1|1,young,young,NA|2,young,young,|3,young,dead,8"
    let census = ok (fit (CensusColumns.withBy "year" fates) table)
    same [ 2.0; 4.0; 8.0 ] [ for year in census.Years -> year.Births[0, 0] ]
    same (2.0 / 3.0) census.Years.Head.Survival[0, 0]
    Assert.Contains("no number for any parent", problems (fit fates "stage,fate,born|young,young,NA|young,dead,NA"))

[<Theory; InlineData "young."; InlineData "young*"; InlineData "<b>young</b>"; InlineData "you ng">]
let ``a stray mark makes no new stage, unless both are declared`` (stray: string) =
    let table = $"stage,fate,born|young,young,1|{stray},dead,0"
    Assert.Contains($"line 3, cell A3 (stage): The stage '{stray}'", problems (fit fates table))
    same [ "young"; stray ] (ok (fit (CensusColumns.withStages [ "young"; stray ] fates) table)).Stages

[<Fact>]
let ``signs that tell classes apart are no stray marks`` () =
    let classes = [ "1"; "1+"; "<5"; ">5"; "1-2"; "12"; "1.2" ]
    let table = "stage,fate" :: [ for name in classes -> name + ",dead" ]
    same classes (ok (fit CensusColumns.standard (String.concat "|" table))).Stages

[<Fact>]
let ``an interval far longer than the others is refused, or left out with its deaths and newcomers`` () =
    let table = plants + "|a,2008,old,1|x,2008,young,0|y,2008,young,0"
    Assert.Contains("from 2003 to 2008 is far longer", problems (fit sightings table))
    let pooled = CensusColumns.pooled sightings
    same (rates pooled plants) (rates (skipping pooled) table)

[<Fact>]
let ``a step into a gap is neither survival nor death, and the return is no newcomer`` () =
    let census = ok (fit (skipping sightings) (plants + "|b,2003,young,0"))
    same ([ 1.0; 2.0 ], [ 1.0; 0.0 ]) (census.Years[0].Individuals, census.Years[0].Unknown)
    same (1.0, 0.5) (census.Years[0].Survival[1, 0], census.Years[1].Births[0, 1])
    let unknown = CensusColumns.withUnknown [ "NA" ] sightings
    same
        (rates (skipping sightings) (plants + "|b,2003,young,0"))
        (rates unknown (plants + "|b,2002,NA,NA|b,2003,young,0"))

[<Fact>]
let ``a parent whose fruits were not counted has the mean share, and a stage shares equally`` () =
    let years = (ok (fit sightings (plants.Replace("c,2001,old,1", "c,2001,old,NA")))).Years
    same (1.5, 2.0) (years[0].Births[0, 1], years[0].Parents[0, 1])
    same (rates sightings plants) (rates (CensusColumns.withRecruits "young" "old" tagged) plants)

/// Twelve plants of a plot, seen in these years. In each year after the first they have one young.
let private plot (name: string) (years: int list) =
    String.concat "" [
        for year in years do
            for plant in 1..12 -> $"|{name},{name}{plant},{year},old"
            if year > years.Head then
                yield $"|{name},{name}-{year},{year},young"
    ]

let private byParents = CensusColumns.withRecruits "young" "old" (CensusColumns.pooled tagged)

[<Theory; InlineData "plot"; InlineData "SiteID"; InlineData "meadow">]
let ``a plot that vanishes is refused until its fate is given`` (heading: string) =
    let table = heading + ",tag,year,stage" + plot "west" [ 1; 2; 3 ] + plot "east" [ 1 ]
    let message = problems (fit byParents table)
    Assert.Contains($"All 12 individuals of {heading} 'east' vanish between 1 and 2", message)
    Assert.Contains("`Vanished`", message)
    for fate, known in [ VanishedFate.Unknown, 24.0; VanishedFate.Dead, 36.0 ] do
        let year = (ok (fit (CensusColumns.withVanished fate byParents) table)).Years.Head
        same (24.0 / known) year.Survival[0, 0]
        near 1e-14 (2.0 / known) year.Births[1, 0]

[<Fact>]
let ``a plot that was missed once, or added later, changes no rate`` () =
    let west = "plot,tag,year,stage" + plot "west" [ 1; 2; 3 ]
    let missed = (west + plot "east" [ 1; 3 ]).Replace("|east,east1,3,old", "")
    same (rates byParents west) (rates (skipping byParents) missed)
    same (rates byParents west) (rates byParents (west + (plot "east" [ 3 ]).Replace("old", "young")))

[<Seeded>]
let ``a wide table gives the rates of its long form`` (seed: uint64) =
    let random, years = RandomStream(seed, "test", 0L), [ 2001..2004 ]
    let history (_: int) =
        let first, last = 2001 + random.Next 3, 2002 + random.Next 4
        let recorded = random.Next 2 = 0
        [
            for year in years ->
                if year = first then "young", string<int>(random.Next 2)
                elif year > first && year < last then "old", string<int>(1 + random.Next 5)
                elif year = max last (first + 1) && recorded then "dead", ""
                else "", ""
        ]
    let histories =
        [ for _ in years -> "old", "1" ]
        :: [ "young", "0"; "old", "2"; "", ""; "", "" ]
        :: List.init 20 history
    let long = [
        for tag, records in List.indexed histories do
            for year, (stage, fruits) in List.zip years records do
                if stage <> "" then
                    $"|{tag},{year},{stage},{fruits}"
    ]
    let heading = years |> List.map (fun year -> $"s{year},fruits_{year}") |> String.concat ","
    let lines = [
        for records in histories -> String.concat "," [ for stage, fruits in records -> $"{stage},{fruits}" ]
    ]
    let wide = wideOf years |> CensusColumns.withRecruits "young" "fruits"
    same
        (rates sightings ("tag,year,stage,fruits" + String.concat "" long))
        (rates wide (String.concat "|" (heading :: lines)))

[<Fact>]
let ``a wide table takes counts of histories, and its headings show a missed year`` () =
    let table = "s2001,s2002,s2003,s2006,freq|a,a,a,a,6|a,a,dead,,1|a,,,,1"
    let columns = wideOf [ 2001; 2002; 2003; 2006 ] |> CensusColumns.pooled
    Assert.Contains("'freq' may say", problems (fit columns table))
    Assert.Contains("from s2003 to s2006 is far longer", problems (fit columns table))
    same (13.0 / 15.0) (survival (columns |> CensusColumns.withCount "freq" |> skipping) table)

[<Fact>]
let ``an empty column of a wide table is no year in which all died`` () =
    let table, columns = "s2001,s2002,s2003|a,a,|a,dead,", CensusColumns.pooled (wideOf [ 2001..2003 ])
    Assert.Contains("Nobody is recorded in s2003", problems (fit columns table))
    same 0.5 (survival (skipping columns) table)
    same 0.5 (survival (CensusColumns.withVanished VanishedFate.Unknown columns) table)
    same (1.0 / 3.0) (survival (CensusColumns.withVanished VanishedFate.Dead columns) table)

[<Fact>]
let ``a name is the same with a decimal point, in another case, or in wide letters`` () =
    let columns, table = CensusColumns.withDead [ "NA" ] CensusColumns.standard, "stage,fate|1,1.0|1,"
    same 0.5 (survival columns table)
    same 0.5 (survival (CensusColumns.withStages [ "1" ] columns) table)
    same 0.5 (survival (CensusColumns.withBy "year" columns) "year,stage,fate|,,-|Wet,a,a|wet,\uFF41,NA")

[<Theory>]
[<InlineData("", "stage,fate,count|a,a,90|a,dead,10", "`count`")>]
[<InlineData("", "stage,fate,chicks|a,a,0.5|a,dead,1", "`offspring`")>]
[<InlineData(", individual: id, time: t", "id,t,stage|x,1,a|y,1,a|x,2,a|z,2,a", "`recruits`")>]
let ``a model whose census is refused still opens, and is written as it was meant``
    (fields: string)
    (table: string)
    (remedy: string)
    =
    let files = [ file "c.csv" (table.Replace('|', '\n')) ]
    let model = ok (readWith ReadOptions.none files [ file "m.yaml" ("census: {file: c.csv" + fields + "}") ])
    Assert.Contains(remedy, problems (Answers.number Settings.defaults "lambda" model))
    let written = ok (ModelFile.parse (ModelFile.write (Family.ofModel model)))
    honest 1e-12 0.5 (known (ok (Answers.number Settings.defaults "lambda" written)))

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
