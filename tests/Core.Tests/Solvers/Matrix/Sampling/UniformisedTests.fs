/// The methods that step along whole paths, held to exact answers.
module PopFun.Tests.UniformisedTests

open PopFun.Core
open Xunit

let private settings = { Settings.defaults with Threads = 1 }

let private lineageOf isContinuous =
    let model =
        Specimen.model {
            IsContinuous = isContinuous
            BirthCells = [ [ [ 0.1; 2.0 ]; [ 0.0; 0.0 ] ]; [ [ 1.0; 0.3 ]; [ 0.0; 0.0 ] ] ]
            OtherCells =
                if isContinuous then
                    [ [ [ -1.0; 0.0 ]; [ 0.4; -0.8 ] ]; [ [ -1.5; 0.0 ]; [ 1.2; -0.5 ] ] ]
                else
                    [ [ [ 0.0; 0.0 ]; [ 0.1; 0.2 ] ]; [ [ 0.0; 0.0 ]; [ 0.7; 0.1 ] ] ]
            Kind = Markov(if isContinuous then [ [ 0.0; 0.5 ]; [ 1.5; 0.0 ] ] else [ [ 0.8; 0.2 ]; [ 0.4; 0.6 ] ])
        }
    let lineage = (Decomposition.all model.Dynamics.Succession.Value).Head
    lineage.At 1.0, ProjectiveWalk.ofLineage lineage.Cohort (lineage.At 1.0)

let private assertMoment order (linear, walk: ProjectiveWalk) =
    // Seasonal rates get no tilt, so their errors fall more slowly.
    let aim = if walk.Seasons.IsSome then 2e-2 else 2e-3
    let exact = (LyapunovExponent.tryExactMoment order linear).Value
    let found =
        Tilt.create settings.Seed order (Uniformised(walk, 0.0))
        |> WeightedPaths.rounds settings
        |> Work.upTo settings aim Work.Budget
    Assert.InRange(found.Error, 0.0, aim)
    Assert.InRange(found.Value - exact.Value, -1.5 * found.Error, 1.5 * found.Error)

[<Theory>]
[<InlineData(false, 0.5)>]
[<InlineData(false, 3.0)>]
[<InlineData(true, 0.5)>]
[<InlineData(true, 3.0)>]
let ``tilted particles give the exact moment`` isContinuous order = assertMoment order (lineageOf isContinuous)

[<Theory>]
[<InlineData("discrete", "survival: [[0, 0], [0.5, 0.2]]", "[[0.5, 0.3, 0.2], [0.4, 0.6, 0], [0, 0, 1]]")>]
[<InlineData("continuous", "losses: [[1, 0], [-0.5, 1]]", "[[-1.2, 1, 0.2], [1, -1, 0], [0, 0, 0]]")>]
[<InlineData("continuous\nperiod: 1",
             "losses: [[1, 0], [-0.5, 1]]",
             "[[-1.2 - 0.1 * sin(2 * pi * t), 1, 0.2 + 0.1 * sin(2 * pi * t)], [1, -1, 0], [0, 0, 0]]")>]
let ``particles that leave their lineage's environments are lost`` (time: string) (others: string) (chain: string) =
    let environment (name: string) (births: int) =
        $"  {name}: {{births: [[0, {births}], [0, 0]], {others}}}\n"
    let environments = environment "p" 2 + environment "q" 3 + environment "z" 1
    let model = ModelFile.parse $"time: {time}\nenvironments:\n{environments}switching:\n  from-rows: {chain}" |> ok
    let lineage =
        Decomposition.all model.Dynamics.Succession.Value
        |> List.find (fun own -> own.Environments.Length = 2)
    assertMoment 2.0 (lineage.At 1.0, ProjectiveWalk.ofLineage lineage.Cohort (lineage.At 1.0))

[<Theory>]
[<InlineData(false)>]
[<InlineData(true)>]
let ``paths and their branches give the exact gradient`` isContinuous =
    let linear, walk = lineageOf isContinuous
    let exact = (CollocatedGradient.tryOf 0.0 linear).Value.Versions[0]
    let found = (PathGradient.rounds settings 0.0 infinity walk |> Seq.item 3).Result
    let check (entry: Slice -> float) =
        let tally = found.Versions |> Array.map (Array.sumBy entry) |> Tally.ofValues
        let error = Tally.halfWidth tally
        Assert.InRange(error, 0.0, 0.02)
        Assert.InRange(tally.Mean - Array.sumBy entry exact, -2.0 * error, 2.0 * error)
    for environment in 0..1 do
        check (fun slice -> slice.Switching[environment, 1 - environment] - slice.Switching[environment, environment])
        for cell in 0..3 do
            check (fun slice -> slice.Cells[environment].Cells[cell])
