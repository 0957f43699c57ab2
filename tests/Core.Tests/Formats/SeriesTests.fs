module PopFun.Tests.SeriesTests

open System
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private readSeries (unit: string) (fields: string) (text: string) : Result<Model, Problem list> =
    let model =
        $"time: continuous\nunit: {unit}\nperiod: 400\nseries: {{v: {{file: v.csv, {fields}}}}}\nenvironments: {{e: {{matrix: 1}}}}"
    readWith ReadOptions.none [ file "v.csv" text ] [ file "m.yaml" model ]

[<Theory>]
[<InlineData("day", "", "date,n\n2024-01-11,1\n2024-03-01T12:00:00Z,2\n", 10.0, 60.5)>]
[<InlineData("weeks", "", "n;when\n1;15.01.2023\n2;05.02.2023\n", 2.0, 5.0)>]
[<InlineData("month", "", "date,n\n\"Dec 1, 2022\",1\n\"Feb 15, 2023\",2\n", 11.0, 13.5)>]
[<InlineData("day", "", "date n\n2 January 2023 1\n3 January 2023 12:00 2\n", 1.0, 2.5)>]
[<InlineData("day", "", "date,n\n2 January 2023,1\n1 February 2023,2\n", 1.0, 31.0)>]
[<InlineData("year", "", "date n\n2023-01 1\n2025-01 2\n", 0.0, 2.0)>]
[<InlineData("day", "column: high", "date,low,high\n1/31/2023,0,1\n2/1/2023,0,2\n", 30.0, 31.0)>]
[<InlineData("day", "column: High, time: 1", ",low,high\n3,7,1\n9,7,2\nmean,7,1.5\n", 3.0, 9.0)>]
[<InlineData("day", "", "\"day\" \"n\"\n\"1\" 5 1\n\"2\" 8 2\n", 5.0, 8.0)>]
[<InlineData("day", "", "date,n\n2023-02-01,2\n2023-01-11,1\n", 10.0, 31.0)>]
[<InlineData("day", "", "date,n\n15-Sept-99,1\n1-Jan-00,2\n", 257.0, 365.0)>]
[<InlineData("day", "", "date,n\n20230102,1\n20230201,2\n", 1.0, 31.0)>]
[<InlineData("day", "", "date,n\n2024-W01,1\n2024-W03,2\n", 0.0, 14.0)>]
[<InlineData("day", "", "month,n\n7,2\n1,1\n", 0.0, 181.0)>]
[<InlineData("day", "time: month", "month,n\nJan,1\nJul,2\n", 0.0, 181.0)>]
[<InlineData("day", "", "week,n\n1,1\n3,2\n", 0.0, 14.0)>]
[<InlineData("week", "time: day", "day,n\n0,1\n14,2\n", 0.0, 2.0)>]
[<InlineData("month", "", "month,n\n1,1\n7,2\n", 1.0, 7.0)>]
[<InlineData("day", "time: [year, yday]", "year,yday,n\n2020.0,366.0,1\n2021.0,2.0,2\n", 365.0, 367.0)>]
[<InlineData("day", "time: [1, 2], column: 3", "2020,2,1\n2020,3,2\n", 31.0, 60.0)>]
[<InlineData("day", "", "day,month,year,n\n2,Jan,2023,1\n1,Feb,2023,2\n", 1.0, 31.0)>]
[<InlineData("day", "time: [year, week]", "year,week,n\n2022,53,1\n2023,2,2\n", 364.0, 372.0)>]
[<InlineData("day", "time: [date, time]", "date,time,n\n2023-01-01,06:00,1\n2023-01-01,12:00,2\n", 0.25, 0.5)>]
[<InlineData("day", "where: {site: 7}", "site,day,n\n6,0,5\n7.0,0,1\n6,4,5\n7,4,2\n", 0.0, 4.0)>]
[<InlineData("day", "missing: [M, -999]", "day;n\n0;M\n1;1\n2;-999,0\n3;2\n", 1.0, 3.0)>]
[<InlineData("day",
             "time: when, column: n",
             "when,n,rain\nyyyy-mm-dd,heads,mm\n2023-01-02,1,0\n2023-01-03,2,0\n",
             1.0,
             2.0)>]
let ``times come from numbers, or from dates in the model's unit``
    (unit: string, fields: string, text: string, first: float, second: float)
    =
    same (Some [ first; second ], [ 1.0; 2.0 ]) (seriesOf (ok (readSeries unit fields text)))

[<Theory>]
[<InlineData("", "month,2023\nJan,1\nJul,2\n")>]
[<InlineData("", "Jan,Jul,Dec,Total\n1,2,0,3\n")>]
[<InlineData("", "season,n,note\nWin,1,seen 3 times\nSum,2,\nAut,0,\nTotal,3,\n")>]
[<InlineData("column: n, time: none", "month,n,rain\n1,1,5\n7,2,6\n")>]
let ``without times the values are evenly spaced`` (fields: string, text: string) =
    let model = ok (readSeries "day" fields text)
    same (None, [ 1.0; 2.0 ]) (fst (seriesOf model), List.filter ((<>) 0.0) (snd (seriesOf model)))
    same [] model.Notes

[<Fact>]
let ``a gap is left out of a series with times, and said`` () =
    let model = ok (readSeries "day" "" "date,n\n2022-12-31,NA\n2023-01-01,1\n2023-01-02,\n2023-01-03,2\n")
    same (Some [ 365.0; 367.0 ], [ 1.0; 2.0 ]) (seriesOf model)
    same [ "values-missing" ] (codes model.Notes)
    Assert.Contains("B2, B4", model.Notes.Head.Message)

[<Theory>]
[<InlineData("day", "", "date,n\n01/02/2023,1\n01/03/2023,2\n", "1 February 2023 or 2 January 2023")>]
[<InlineData("day", "", "date,n\n2023-01-31,1\n2023-02-31,2\n", "line 3|2023-02-31")>]
[<InlineData("day", "", "date,n\n1 Jun,1\n15 Jun,2\n", "not a whole date")>]
[<InlineData("season", "", "date,n\n2023-01-01,1\n2023-02-01,2\n", "`unit`")>]
[<InlineData("week", "", "day,n\n1,1\n7,2\n", "days|`time`")>]
[<InlineData("day",
             "",
             "site,date,n\nup,2023-01-01,1\nup,2023-01-02,1\nlow,2023-01-01,2\n",
             "line 4|'2023-01-01'|line 2|where: {site: up}")>]
[<InlineData("day", "time: month", "year,month,n,rain\n2001,1,1,0\n2001,2,1,0\n2002,1,2,0\n", "`column`")>]
[<InlineData("day", "time: month, column: n", "year,month,n\n2001,1,1\n2001,2,1\n2002,1,2\n", "time: [year, month]")>]
[<InlineData("day", "where: {site: top}", "site,date,n\nup,2023-01-01,1\nlow,2023-01-01,2\n", "'top'|'up', 'low'")>]
[<InlineData("day", "where: {sight: up}", "site,day,n\nup,1,1\nlow,1,2\n", "no column 'sight'|site")>]
[<InlineData("day", "", "year,month,day,n\n2023,2,28,1\n2023,2,29,2\n", "line 3|'2023 2 29' is not a date")>]
[<InlineData("day", "", "day,n\n1,1\n5,2\n3,1\n9,2\n", "line 4|'3' follows '5'")>]
[<InlineData("day", "missing: [-999]", "n\n1\n-999\n2\n", "line 3|only a series with times")>]
[<InlineData("day", "", "day,low,high\n0,1,2\n5,1,3\n", "3 columns|`column`")>]
[<InlineData("day", "column: hihg", "day,low,high\n0,1,2\n5,1,3\n", "Did you mean 'high'")>]
[<InlineData("day", "", "month,n\nJan,\nApr,2\nJul,3\n", "line 2|only a series with times")>]
[<InlineData("day", "", "month,n\nJan,trace\nApr,2\nJul,3\n", "'trace'")>]
[<InlineData("day", "", "n\n1\n2\n<0.1\n", "'<0.1'")>]
[<InlineData("day", "", "day,n\n0,1\n5,#DIV/0!\n9,2\n", "#DIV/0!")>]
[<InlineData("day", "", "4\n2,5\n4\n9\n", "more cells")>]
let ``a series that would take a guess is refused`` (unit: string, fields: string, text: string, words: string) =
    refused words (readSeries unit fields text)

/// With losses of 1, R0 is the mean of the series.
let private weather (period: float) (fields: string) (rest: string) (text: string) : Model =
    let model =
        $"time: continuous\nunit: day\nperiod: {period}\nseries: {{v: {{file: v.csv, {fields}}}}}\nenvironments: {{e: {{births: 'max(0, v(t))', losses: 1}}}}\n{rest}"
    ok (readWith ReadOptions.none [ file "v.csv" text ] [ file "m.yaml" model ])

let private drawn: string = "switching: independent-periods"
let private meanOf (model: Model) : float =
    (known (ReproductionNumber.estimate Settings.defaults model)).Value

let private writtenBack (model: Model) : Model =
    ok (ModelFile.parse (ModelWriter.write (Validation.prepare (Faults()) model.Blueprint)))

let private dated (dates: DateTime seq) (value: DateTime -> float) : string =
    "date,v\n"
    + String.concat "" [ for date in dates -> date.ToString "yyyy-MM-dd" + $",{value date}\n" ]

let private days (year: int) (count: int) : DateTime list = List.init count (float >> DateTime(year, 1, 1).AddDays)
let private months (first: DateTime) (count: int) : DateTime list = List.init count first.AddMonths
let private summer (date: DateTime) : float = if date.Month >= 5 && date.Month <= 10 then 2.0 else 1.0

[<Fact>]
let ``a monthly value lasts its calendar month, whichever day is written and wherever the year begins`` () =
    for first in [ DateTime(2021, 1, 1); DateTime(2021, 1, 15); DateTime(2021, 1, 31); DateTime(2021, 7, 1) ] do
        let model = weather 365.0 "" "" (dated (months first 12) (fun date -> if date.Month = 2 then 2.0 else 1.0))
        same [] model.Refusals
        near 1e-8 (1.0 + 28.0 / 365.0) (meanOf model)
        near 1e-8 (1.0 + 28.0 / 365.0) (meanOf (writtenBack model))

[<Fact>]
let ``a year without data is not drawn, in the written model either`` () =
    let dates = months (DateTime(2017, 1, 1)) 12 @ months (DateTime(2019, 1, 1)) 12
    let model = weather 365.0 "" drawn (dated dates (fun date -> if date.Year = 2017 then summer date else 3.0))
    for own in [ model; writtenBack model ] do
        same [] own.Refusals
        same [ "series-gap" ] (codes own.Notes)
        near 1e-7 (2.0 + 92.0 / 365.0) (meanOf own)

[<Fact>]
let ``two years of days are two periods of 365.25`` () =
    let model = weather 365.25 "" drawn (dated (days 2021 730) (fun date -> float (date.Year - 2020)))
    same [] model.Notes
    near 1e-3 1.5 (meanOf model)

[<Fact>]
let ``records that begin in different years are drawn by the same years`` () =
    let record (name: string) (year: int) (count: int) =
        file name (dated (months (DateTime(year, 1, 1)) count) (fun date -> float (date.Year - 2020)))
    let model =
        "time: continuous\nunit: year\nperiod: 1\nseries: {a: {file: a.csv}, b: {file: b.csv}}\n"
        + "environments: {e: {births: a(t) * b(t), losses: 1}}\n"
        + drawn
    near
        1e-7
        6.5
        (meanOf (
            ok (readWith ReadOptions.none [ record "a.csv" 2021 36; record "b.csv" 2022 24 ] [ file "m.yaml" model ])
        ))

[<Fact>]
let ``a record that would mislead opens, is refused, and is written with its plain meaning`` () =
    let withoutSpring (dates: DateTime list) =
        dated (dates |> List.filter (fun date -> date.Year > 2021 || date.Month < 3 || date.Month > 4)) summer
    let twoYears =
        "year,month,v\n"
        + String.concat "" [ for index in 0..23 -> $"{2001 + index / 12},{1 + index % 12},1\n" ]
    for model, words in
        [
            weather 365.0 "" "" (withoutSpring (days 2021 365)), "line 60|'2021-02-28' to '2021-05-01'"
            weather 365.0 "" drawn (withoutSpring (days 2021 730)), "line 60|'2021-02-28' to '2021-05-01'"
            weather 365.0 "" "" (dated (days 2021 5) summer), "'2021-01-05'|365"
            weather 4.0 "" "" "day,v\n0,12\n1,-99.9\n2,-3\n3,8\n", "line 3|missing: [-99.9]"
            weather 4.0 "" "" "v\n12\n9999\n3\n8\n", "line 3|missing: [9999]"
            weather 365.0 "time: none, column: v" "" twoYears, "2 years"
            weather 365.0 "" "" "month,v\nJan,1\nFeb,2\nJul,3\n", "'Jul' follows 'Feb'"
        ] do
        refused words (Error model.Refusals)
        same [] (writtenBack model).Refusals
    for model in
        [
            weather 730.0 "time: none, column: v" "" twoYears
            weather 4.0 "missing: []" "" "day,v\n0,12\n1,-99.9\n2,-3\n3,8\n"
            weather 4.0 "" "" "day,v\n0,80\n1,99.9\n2,73\n3,8\n"
            weather 365.0 "" "" (dated (days 2021 340) summer)
        ] do
        same [] model.Refusals

[<Fact>]
let ``a series past its limit is refused by its length`` () =
    refused "400,000 lines|300,000" (readSeries "day" "" (String.replicate 400_000 "1\n"))

[<Fact>]
let ``years whose growth differs by more than a double holds still have an R0`` () =
    let model = weather 365.0 "" drawn "day,v\n0,0\n120,2.5\n304,0\n365,0\n547.5,0\n"
    near 1e-7 (2.5 * 184.0 / 730.0) (meanOf model)
