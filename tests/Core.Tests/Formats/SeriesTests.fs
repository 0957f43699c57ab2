module PopFun.Tests.SeriesTests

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
[<InlineData("day", "", "month,n\n1,1\n7,2\n", "months|`time`")>]
[<InlineData("day", "time: month", "month,n\nJan,1\nJul,2\n", "labels, not times")>]
[<InlineData("day", "", "day,low,high\n0,1,2\n5,1,3\n", "3 columns|`column`")>]
[<InlineData("day", "column: hihg", "day,low,high\n0,1,2\n5,1,3\n", "Did you mean 'high'")>]
[<InlineData("day", "", "month,n\nJan,\nApr,2\nJul,3\n", "line 2|only a series with times")>]
[<InlineData("day", "", "month,n\nJan,trace\nApr,2\nJul,3\n", "'trace'")>]
[<InlineData("day", "", "n\n1\n2\n<0.1\n", "'<0.1'")>]
[<InlineData("day", "", "day,n\n0,1\n5,#DIV/0!\n9,2\n", "#DIV/0!")>]
[<InlineData("day", "", "4\n2,5\n4\n9\n", "more cells")>]
let ``a series that would take a guess is refused`` (unit: string, fields: string, text: string, words: string) =
    refused words (readSeries unit fields text)
