/// The sampler: threads change nothing, and its intervals hold the truth.
module PopFun.Tests.Sampling

open FsCheck.FSharp
open PopFun.Core
open Xunit

[<Seeded(MaxTest = 6)>]
let ``threads never change a result`` () =
    Prop.forAll Specimens.twoStages (fun specimen ->
        let model = Specimen.model (Specimen.split 3 specimen)
        let on threads =
            Analysis.run
                { Settings.within 2e-3 with Threads = threads }
                { Analysis.standard with Moments = [ 0.5 ] }
                model
            |> ok
        Assert.Equal(on 1, on 5))

let private leslie switching = {
    IsContinuous = false
    BirthCells = [ [ [ 0.1; 2.0 ]; [ 0.0; 0.0 ] ]; [ [ 1.0; 0.3 ]; [ 0.0; 0.0 ] ] ]
    OtherCells = [ [ [ 0.0; 0.0 ]; [ 0.1; 0.0 ] ]; [ [ 0.0; 0.0 ]; [ 0.7; 0.0 ] ] ]
    Kind = switching
}

let private measles = {
    IsContinuous = true
    BirthCells = [ [ [ 0.0; 3.6 ]; [ 0.0; 0.0 ] ]; [ [ 0.0; 7.2 ]; [ 0.0; 0.0 ] ] ]
    OtherCells = List.replicate 2 [ [ -3.75; 0.0 ]; [ 3.75; -6.0 ] ]
    Kind = Markov [ [ 0.0; 1.0 ]; [ 1.0; 0.0 ] ]
}

let private general switching =
    let cells scale =
        List.init 2 (fun k ->
            List.init 4 (fun i ->
                List.init 4 (fun j -> scale * sin (float (1 + 7 * k + 3 * i + i * j + 5 * j * j * k)) ** 4.0)))
    {
        IsContinuous = false
        BirthCells = cells 0.6
        OtherCells = List.rev (cells 0.2)
        Kind = switching
    }

let private sticky leaving =
    Markov [ [ 1.0 - leaving; leaving ]; [ 2.0 * leaving; 1.0 - 2.0 * leaving ] ]

/// At a true rate of 95%, fewer than 90 of 100 happens about once in a hundred trials.
let private assertCovers (truth: AnalysisResult) specimen =
    let model = Specimen.model specimen
    let holds (expected: Estimate) (found: Estimate) =
        informative found
        // The mixture can have more digits than the exact method that it is held to.
        let slack = if expected.Method.IsSampled then 0.0 else expected.Error
        if abs (found.Value - expected.Value) <= found.Error + slack then 1 else 0
    let runs =
        Array.Parallel.init 100 (fun seed ->
            Analysis.run
                { Settings.within 3e-3 with Seed = uint64 (seed + 100); Threads = 1 }
                { Analysis.standard with Details = false }
                model
            |> ok)
    Assert.Equal(Method.Sampling, runs[0].GrowthRate.Method)
    Assert.InRange(runs |> Array.sumBy (fun run -> holds truth.GrowthRate run.GrowthRate), 93, 100)
    Assert.InRange(runs |> Array.sumBy (fun run -> holds (known truth.R0) (known run.R0)), 93, 100)

[<Theory>]
[<InlineData(0.3)>]
[<InlineData(0.01)>]
[<InlineData(0.0002)>]
let ``intervals hold an exact answer`` leaving =
    assertCovers (Specimen.rough (leslie (sticky leaving))) (Specimen.split 2 (leslie (sticky leaving)))

[<Fact>]
let ``intervals hold an exact answer in continuous time`` () =
    assertCovers (Specimen.rough measles) (Specimen.split 2 measles)

[<Theory>]
[<InlineData(0.3)>]
[<InlineData(0.005)>]
let ``intervals hold the answer of a very long run`` leaving =
    let specimen = general (sticky leaving)
    assertCovers (Analysis.run (Settings.within 2e-6) Analysis.standard (Specimen.model specimen) |> ok) specimen

let private seeded seed = { Settings.within 1e-3 with Seed = uint64 seed; Threads = 1 }

let private assertMomentCovers specimen =
    let truth = Moments.rate Settings.defaults 0.6 (Specimen.model specimen) |> known
    let model = Specimen.model (Specimen.split 2 specimen)
    let runs = Array.Parallel.init 100 (fun seed -> Moments.rate (seeded seed) 0.6 model |> known)
    Array.iter informative runs
    Assert.Equal((Method.Collocation, Method.Sampling), (truth.Method, runs[0].Method))
    Assert.InRange((runs |> Array.filter (fun run -> abs (run.Value - truth.Value) <= run.Error)).Length, 93, 100)

[<Theory>]
[<InlineData(0.3)>]
[<InlineData(0.002)>]
let ``brackets hold an exact moment`` leaving = assertMomentCovers (leslie (sticky leaving))

[<Fact>]
let ``brackets hold an exact moment in continuous time`` () = assertMomentCovers measles

[<Theory>]
[<InlineData(0.2)>]
[<InlineData(0.01)>]
[<InlineData(0.001)>]
let ``a sampled rate of decay is honest where slow switching gives the moments a corner`` leaving =
    let specimen = {
        leslie (sticky leaving) with
            BirthCells = [ [ [ 0.05; 0.3 ]; [ 0.0; 0.0 ] ]; [ [ 0.2; 1.5 ]; [ 0.0; 0.0 ] ] ]
            OtherCells = [ [ [ 0.1; 0.0 ]; [ 0.3; 0.2 ] ]; [ [ 0.1; 0.0 ]; [ 0.5; 0.3 ] ] ]
    }
    let decayOf each =
        Extinction.rate Settings.defaults (Specimen.model each) |> ok |> known
    honest 1e-4 (decayOf specimen).Value (decayOf (Specimen.split 2 specimen))

/// Eight stages that vary so much that no small mixture fits them.
let private unruly =
    let cell k i j =
        sin (float (1 + 7 * k + 3 * i + i * j + 5 * j * j * k)) ** 40.0
    let cells scale =
        List.init 5 (fun k -> List.init 8 (fun i -> List.init 8 (fun j -> scale * cell k i j)))
    {
        IsContinuous = false
        BirthCells = cells 0.6
        OtherCells = List.rev (cells 0.1)
        Kind = Independent(List.replicate 5 0.2)
    }

[<Fact>]
let ``a stop gives the best answer so far`` () =
    let found = GrowthRate.estimate { Settings.within 1e-14 with ShouldStop = fun () -> true } (Specimen.model unruly)
    Assert.False found.Converged
    Assert.InRange(found.Error, 1e-14, 1e-2)

[<Fact>]
let ``refining gives narrower and narrower intervals`` () =
    let errors =
        GrowthRate.refine (Settings.within 1e-9) (Specimen.model unruly)
        |> Seq.take 4
        |> Seq.map _.Error
        |> List.ofSeq
    Assert.Equal<float list>(List.sortDescending errors, errors)
