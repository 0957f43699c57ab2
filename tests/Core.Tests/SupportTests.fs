/// The shared assertions can fail.
module PopFun.Tests.SupportTests

open FsCheck.FSharp
open PopFun.Core
open Xunit

let private fails (check: unit -> unit) = Assert.ThrowsAny<exn>(System.Action check) |> ignore<exn>

[<Theory>]
[<InlineData(System.Double.PositiveInfinity)>]
[<InlineData(System.Double.NaN)>]
[<InlineData 1e9>]
let ``an error that says nothing agrees with nothing`` (error: float) =
    let sure = Estimate.exact Method.ClosedForm 1.0
    let vague = { sure with Error = error }
    fails (fun () -> agree sure vague)
    fails (fun () -> agree vague sure)
    fails (fun () -> atMost vague sure)
    fails (fun () -> atMost sure vague)

[<Fact>]
let ``nothing is within an infinite distance`` () =
    fails (fun () -> near infinity 1.0 1.0)
    fails (fun () -> near 1.0 infinity 1.0)
    fails (fun () -> honest 1.0 1.0 (Estimate.deterministic Method.ClosedForm 1.0 infinity))

[<Fact>]
let ``a property fails when it skips most of its cases`` () =
    let checking share =
        forMost 200 (Arb.fromGen (Gen.choose (1, 100))) (fun draw -> if draw <= share then Checked else Skipped)
    checking 70
    fails (fun () -> checking 30)
