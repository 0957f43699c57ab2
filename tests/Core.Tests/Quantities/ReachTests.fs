/// A start that does not lead to every stage has the growth of those that it leads to.
module PopFun.Tests.ReachTests

open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests
open Xunit

let private ask (keys: string list) (text: string) =
    let settings = { Settings.defaults with Threads = 1; Tolerance = Some 3e-3 }
    ok (Answers.ask settings (Question.ofKeys keys) (ok (ModelFile.parse text)))

let private rateAndVerdict (text: string) =
    let found = ask [ "startGrowthRate"; "verdict" ] text
    known (found.Number "startGrowthRate"), (known found["verdict"]).Word.Value

/// Sites down a river, each of which sends a tenth to the next. The last loses its tenth.
let private river (tenths: int list) (start: int) (luck: string) =
    let joined (items: string seq) = String.concat ", " items
    let sites = List.init tenths.Length (fun site -> $"s{site}")
    let links = [
        for site in sites -> $"{{from: {site}, to: {site}, share: 0.9}}"
        for from, next in List.pairwise sites -> $"{{from: {from}, to: {next}, share: 0.1}}"
    ]
    $"stages: [fish]
groups: [{joined sites}]
parameters: {{young: [{joined (Seq.map string tenths)}]}}
{luck}
environments: {{year: {{births: [[young / 10 * luck]], survival: [[0]]}}}}
dispersal: [{{links: [{joined links}]}}]
initial: {{population: {{fish s{start}: 10}}}}
"

let private steady (tenths: int list) (start: int) = (river tenths start "").Replace(" * luck", "")

[<Fact>]
let ``a start grows as the best site downstream of it`` () =
    let cases = Gen.zip (Gen.listOfLength 4 (Gen.choose (1, 20))) (Gen.choose (0, 3))
    forMost 20 (Arb.fromGen cases) (fun (tenths, start) ->
        let best (sites: int list) = log (0.09 * float (List.max sites))
        let rate, verdict = rateAndVerdict (steady tenths start)
        honest 1e-12 (best tenths[start..]) rate
        Assert.Equal((best tenths > 0.0 && rate.Value < 0.0), (verdict = "depends-on-start"))
        Checked)

[<Theory>]
[<InlineData(3, "")>]
[<InlineData(3, ", autocorrelation: 0.5")>]
[<InlineData(150, "")>]
let ``so it does in random years, with few sites or many`` (sites: int, memory: string) =
    let luck = $"varying: {{luck: {{law: lognormal, meanlog: 0, sdlog: 0.2{memory}}}}}"
    let rate, verdict = rateAndVerdict (river (20 :: 8 :: List.replicate (sites - 2) 4) 1 luck)
    honest 1e-2 (log 0.72) rate
    Assert.Equal("depends-on-start", verdict)

[<Fact>]
let ``many steady sites give the exact rate`` () =
    honest 1e-9 (log 0.72) (fst (rateAndVerdict (steady (20 :: 8 :: List.replicate 200 4) 1)))

[<Fact>]
let ``a release upstream leaves the verdict that of the whole river`` () =
    let released = steady [ 20; 8 ] 1 + "actions: [{at: 3, to: fish s0, number: 5}]"
    Assert.Equal(Some "grows", (known (ask [ "verdict" ] released).["verdict"]).Word)

[<Fact>]
let ``a strain that is absent does not decide the fate of one that is there`` () =
    let strains (second: int) =
        $"time: continuous
compartments: {{S: 1000, I1: 1, I2: {second}}}
infected: [I1, I2]
flows:
  - {{from: S, to: I1, rate: 0.15 * S * I1 / 1000}}
  - {{from: S, to: I2, rate: 0.5 * S * I2 / 1000}}
  - {{from: [I1, I2], each: 0.2}}
"
    let (alone, verdict), (both, whole) = rateAndVerdict (strains 0), rateAndVerdict (strains 1)
    honest 1e-12 -0.05 alone
    honest 1e-12 0.3 both
    Assert.Equal(("depends-on-start", "grows"), (verdict, whole))
    Assert.Contains("unreached", codes (ask [ "r0" ] (strains 0)).Warnings)
