module PopFun.Tests.Extremes.ExtremeTests

open System
open Xunit
open Xunit.Abstractions

/// A test that runs only with POPFUN_LONG=1.
type LongHuntAttribute() as this =
    inherit FactAttribute()

    do
        if Environment.GetEnvironmentVariable "POPFUN_LONG" <> "1" then
            this.Skip <- "Takes minutes: set POPFUN_LONG=1."

type Runs(output: ITestOutputHelper) =
    let hunt (count: Hunt.Family -> int) (declined: float) =
        let outcomes = [
            for family in Hunt.families do
                for index in 1 .. count family -> Hunt.run family index
        ]
        let report = Hunt.report outcomes
        output.WriteLine report
        Assert.True(Hunt.within outcomes >= 0.95 && Hunt.worst outcomes <= 3.0, report)
        // An answer that never claimed anything would never be wrong.
        Assert.True(Hunt.declined outcomes <= declined, report)
        outcomes

    [<Fact>]
    member _.``a few extreme models keep their errors``() = hunt _.Quick 0.05 |> ignore

    [<LongHunt>]
    member _.``two thousand numbers of extreme models keep their errors``() =
        Assert.InRange(hunt _.Long 0.03 |> List.sumBy _.Claims.Length, 2000, Int32.MaxValue)
