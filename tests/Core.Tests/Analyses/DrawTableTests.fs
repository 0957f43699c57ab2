/// Tables of draws, as samplers and their users save them.
module PopFun.Tests.DrawTableTests

open System.IO
open System.Text
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private tableOf (text: string) =
    ParameterTable.read "d.csv" (new MemoryStream(Encoding.UTF8.GetBytes(text.Replace('|', '\n'))))

let private single = ok (ModelFile.parseFamily "parameters: {b: 1}\nenvironments: {e: {births: b, survival: 0}}")

let private grouped (parameters: string) (rate: string) =
    "time: continuous\ngroups: [young, old]\ncompartments: {S: 1, I: 1e-9}\ninfected: [I]\n"
    + $"flows: [{{from: S, to: I, rate: '{rate}'}}, {{from: I, each: 1}}]\nparameters: {{{parameters}}}"
    |> ModelFile.parseFamily
    |> ok

let private drawn (family: Family) (files: string list) : Result<UncertaintyResult, Problem list> =
    Problem.traverse tableOf files
    |> Result.bind ParameterTable.concat
    |> Result.bind (fun table ->
        Uncertainty.run
            Settings.defaults
            (UncertaintyOptions.withTable table UncertaintyOptions.standard)
            (Question.ofKey "r0")
            family)

let private valuesOf (found: UncertaintyResult) : float list = [ for row in found.Rows -> snd row.Parameters.Head ]

[<Theory>]
[<InlineData("# method = sample (Default)|#   num_warmup = 2|#   save_warmup = true|lp__,b|-90,9|-9,8|# Adaptation terminated|# Step size = 0.8|# 1, 2|-3,1|-3,2|-3,3|#  Elapsed Time: 1 seconds (Warm-up)")>]
[<InlineData("# warmup=4|# save_warmup=1|# thin=2|lp__,b|-90,9|-9,8|-3,1|-3,2|-3,3")>]
[<InlineData("# method = sample|# save_warmup = 1|lp__,b|-9,9|# Adaptation terminated|-3,1|-3,2|# method = sample|# save_warmup = 1|lp__,b|-9,8|# Adaptation terminated|-3,3")>]
[<InlineData("lp__,stepsize__,b|-90,4,9|-9,0.2,8|-3,0.8,1|-3,0.8,2|-3,0.8,3")>]
[<InlineData("chain,draw,tune,b|0,0,True,inf|0,1,False,1|0,2,False,2|1,0,True,8|1,1,False,3")>]
[<InlineData("chain,draw,\"('posterior', 'b')\"|0,-1,9|0,0,1|0,1,2|0,2,3")>]
let ``saved warm-up is left out`` (text: string) =
    let found = ok (drawn single [ text ])
    same [ 1.0; 2.0; 3.0 ] (valuesOf found)
    Assert.Contains("warmup-dropped", codes found.Warnings)

[<Theory>]
[<InlineData("# num_warmup = 2|# save_warmup = 0 (Default)|lp__,stepsize__,b|# Adaptation terminated|-3,0.8,1|-3,0.8,2|-3,0.8,3")>]
[<InlineData("\"\",\"b\",\"lprior\",\".chain\",\".iteration\",\".draw\"|\"1\",1,0,1,1,1|\"2\",2,0,1,2,2|\"3\",3,0,1,3,3")>]
[<InlineData("draw,b|1,1|2,2|3,3|Total,6")>]
[<InlineData("draw,b|1,1|2,2|3,3|Mean,2|SD,1")>]
[<InlineData("b|100%|200%|300%")>]
let ``every draw is kept, and nothing that sums them up`` (text: string) =
    let found = ok (drawn single [ text ])
    same [ 1.0; 2.0; 3.0 ] (valuesOf found)
    Assert.DoesNotContain("warmup-dropped", codes found.Warnings)

[<Theory>]
[<InlineData(",b|count,4|mean,1.2|std,0.1|min,1|25%,1.1|50%,1.2|75%,1.3|max,1.4", "summary")>]
[<InlineData(",b|2.5%,1|50%,1.2|97.5%,1.4", "summary")>]
[<InlineData(",mean,sd,hdi_3%,hdi_97%,r_hat|b,1.2,0.1,1,1.4,1", "summary")>]
[<InlineData("1001  1.1|1002  1.3|1001  40|1002  41", "CODA")>]
[<InlineData("b 1 1000|deviance 1001 2000", "CODA")>]
[<InlineData("Iteration,Chain,Parameter,value|1,1,b,1.2", "long table")>]
[<InlineData("b[1],b[2]|1,2", "no `groups`")>]
let ``a table that holds no draws is refused as what it is`` (text: string) (words: string) =
    Assert.Contains(words, problems (drawn single [ text ]))

[<Fact>]
let ``the points of a sweep may be called min, mean and max`` () =
    let points = ok (tableOf "case,b|min,1|mean,2|max,3")
    same 3 (Seq.length (ok (Sweep.askAt Settings.defaults RowOptions.all (Question.ofKey "r0") points [] single)))

[<Fact>]
let ``chains are joined by the names of their columns`` () =
    same [ 1.0; 2.0; 3.0 ] (valuesOf (ok (drawn single [ "b,lp__|1,-5|2,-6"; "x,b|7,3" ])))
    refused "no column 'b'" (drawn single [ "b|1"; "x|2" ])

[<Theory>]
[<InlineData("b[2],b[1]"); InlineData("b.2,b.1"); InlineData("b.2.,b.1."); InlineData("b.old,b.young")>]
[<InlineData("b[old],b[young]"); InlineData("b[1],b[0]")>]
let ``a column sets one element of a list`` (headings: string) =
    for written in [ "b: [0.3, 0.4]"; "b: 0.3" ] do
        let found = ok (drawn (grouped (written + ", c: [1, 10]") "b * c * S * I") [ headings + "|0.2,3" ])
        same [ "b.old"; "b.young" ] found.Parameters
        near 1e-6 3.0 found["r0"].Value.Median

[<Fact>]
let ``the other elements stay, and one that is not there is refused`` () =
    let family = grouped "b: [0.3, 0.4]" "b * S * I"
    near 1e-6 0.4 (ok (drawn family [ "b[1],b.sd|0.1,7" ])).["r0"].Value.Median
    same (ModelFile.write (grouped "b: [0.3, 2]" "b * S * I")) (ModelFile.write (ok (Family.set "b.old" 2.0 family)))
    refused "young, old" (drawn family [ "b[3]|1" ])
    refused "several columns" (drawn family [ "b[1],b.young|1,1" ])
    let contacts = grouped "c: [[0, 1], [1, 0]]" "S * mix(c, I)"
    for heading in [ "\"c[1,2]\""; "c.1.2"; "c.young.old" ] do
        near 1e-6 2.0 (ok (drawn contacts [ heading + ",x|4,0" ])).["r0"].Value.Median
