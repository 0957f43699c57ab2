/// Which lines of a table are records, whichever reader takes them.
module PopFun.Tests.TableLineTests

open System.IO
open System.Text
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

/// The headings, the first cell of each record, and the codes of the warnings. A | stands for a line's end.
let private plain (text: string) : Result<string * string * string list, Problem list> =
    PlainTable.ofBytes [] None "t.csv" (Encoding.UTF8.GetBytes(text.Replace('|', '\n')))
    |> Result.bind (fun table ->
        let faults = Faults()
        let firsts = [ for row in PlainTable.rows faults table -> row.At 0 ]
        faults.Result(Some(String.concat "," table.Headings, String.concat "," firsts, codes faults.Notes)))

let private batch (options: TableOptions) (text: string) = table options (file "t.csv" (text.Replace('|', '\n')))
let private keys (text: string) = [ for row in (ok (batch TableOptions.none text)).Rows -> row.Key.Head ]

let private bySite = {
    TableOptions.none with
        GroupBy = [ "site" ]
        Read.Switching = Some FileSwitching.Independent
}

[<Theory>]
[<InlineData("site,a11,notes|A,1,|B,2,\"dry|C,3,|")>]
[<InlineData("site,a11,notes|A,1,|B,2,\"dry|C,3,|D,4,\"wet|")>]
[<InlineData("site,a11,notes|A,1,|B,2,\"|C,3,\"|D,4,|")>]
[<InlineData("site,a11,notes|A,1,|\"B,2,dry")>]
let ``a quote that never closes is refused with its line`` (text: string) =
    refused "line 3|quote" (plain text)
    refused "line 3|quote" (batch TableOptions.none text)
    refused "line 3|quote" (read [ file "m.csv" (text.Replace("a11", "n").Replace('|', '\n')) ])

[<Fact>]
let ``a note may span lines, and hold a mark for inches`` () =
    let text = "site,a11,notes|A,1,\"dry,|then wet\"|B,2,5\" tall|C,3,|"
    same ("site,a11,notes", "A,B,C", []) (ok (plain text))
    same [ "A"; "B"; "C" ] (keys text)

[<Fact>]
let ``an open quote far down a streamed table fails its last row, and any grouping`` () =
    let text = "site,a11,notes|" + String.replicate 60_000 "A,1,dry|" + "B,2,\"wet|C,3,|"
    refused "line 60002|quote" (plain text)
    refused "line 60002|quote" ((Seq.last (ok (batch TableOptions.none text)).Rows).Model())
    refused "line 60002|quote" (batch bySite text)

[<Theory>]
[<InlineData("site,a11|A,1|# 7,2|#8,3|", "A,# 7,#8")>]
[<InlineData("site,a11|# 1,1|# 2,2|", "# 1,# 2")>]
[<InlineData("# Plots, north|site,a11|A,1|# checked, twice|#end|B,2|", "A,B")>]
[<InlineData("# site,a11|A,1|B,2|", "A,B")>]
[<InlineData("# site a11|A 1|# lost 3|B 2|", "A,B")>]
let ``a line behind a hash is a record, a header or a comment, by what it holds`` (text: string) (firsts: string) =
    same ("site,a11", firsts, []) (ok (plain text))
    same firsts (String.concat "," (keys text))

[<Fact>]
let ``Stan's comments among its draws are no records`` () =
    same ("lp__,b", "-9,-3", []) (ok (plain "# method = sample|lp__,b|-9,0.7|# Step size = 0.8|# 0.5, 2|-3,1.1|"))

[<Theory>]
[<InlineData("tag,stage,kids|id,class,count|A,adult,1|B,adult,2|")>]
[<InlineData("tag,stage,kids|,,per year|A,adult,1|B,adult,2|")>]
[<InlineData("tag,stage,kids|,,-|A,adult,1|B,adult,2|")>]
[<InlineData("tag,stage,kids|(id),(class),(n)|A,adult,1|B,adult,2|")>]
[<InlineData("tag,stage,kids|A,adult,1|B,adult,2|Total,,3|")>]
[<InlineData("tag,stage,kids|A,adult,1|north Total,,1|B,adult,2|Sum:,,3|")>]
let ``rows of units and of totals are passed over, with a warning`` (text: string) =
    same ("tag,stage,kids", "A,B", [ "rows-ignored" ]) (ok (plain text))

[<Fact>]
let ``a record with a faulty number, or a season called Sum, stays a record`` () =
    same ("tag,stage,kids", "A,B,C", []) (ok (plain "tag,stage,kids|A,adult,two|B,adult,1|C,adult,1|"))
    same ("season,b", "Win,Spr,Sum", []) (ok (plain "season,b|Win,1|Spr,2|Sum,4|"))

[<Fact>]
let ``a batch says which lines it passed over`` () =
    let found = (ok (batch TableOptions.none "site,a11|,per year|A,1|B,2|C,3|Total,6|")).Rows
    same [ "A", [ "rows-ignored" ]; "B", []; "C", [ "rows-ignored" ] ] [
        for row in found -> row.Key.Head, codes (ok (row.Model())).Notes
    ]

[<Fact>]
let ``an empty key is in no group`` () =
    refused "line 3|'site' is empty" (batch bySite "site,year,a11|north,1,2|,2,0.2|")

[<Fact>]
let ``a header behind a hash names a life table's columns, and prose names no stages`` () =
    let model (text: string) = ok (read [ file "m.csv" text ])
    same
        (matrices (model "age,lx,mx\n0,1,0\n1,0.4,2\n2,0.2,3"))
        (matrices (model "# age,lx,mx\n0,1,0\n1,0.4,2\n2,0.2,3"))
    same (stagesOf (model "0,2\n0.5,0")) (stagesOf (model "# turtles, dry year\n0,2\n0.5,0"))

[<Fact>]
let ``an accent far down a table is read in either encoding`` () =
    for encoding in [ Encoding.UTF8; Encoding.Latin1 ] do
        for word in [ "J\u00FCngling"; "pl\u00E2ntula"; "a\u00F1o"; "\u00B0C" ] do
            let bytes =
                encoding.GetBytes(
                    "site,a11\n" + String.replicate 15_000 "the northern meadow by the lake,1\n" + word + ",2\n"
                )
            same
                [ word ]
                (Seq.last (ok (MatrixTable.read TableOptions.none "t.csv" (new MemoryStream(bytes)))).Rows).Key

[<Fact>]
let ``a header is read whole, up to the limit on columns`` () =
    let wide (count: int) =
        String.concat "," (Seq.init count (fun index -> $"column{index}"))
        + "|"
        + String.replicate (count - 1) "1,"
        + "1|"
    let headings, _, _ = ok (plain (wide 50_000))
    Assert.EndsWith(",column49999", headings)
    refused "line 1|200,000 columns" (plain (wide 200_001))
