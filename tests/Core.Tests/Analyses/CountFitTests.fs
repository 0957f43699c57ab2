/// Count-based viability, against closed forms and dense linear algebra.
module PopFun.Tests.CountFitTests

open System
open System.IO
open MathNet.Numerics.Distributions
open MathNet.Numerics.LinearAlgebra
open Xunit
open PopFun.Core

let private read (model: CountModel) (text: string) =
    new MemoryStream(Text.Encoding.UTF8.GetBytes text)
    |> CountFit.read Settings.defaults { CountFit.columns "year" "N" with Model = model } "n.csv"

let private ofLogs (model: CountModel) (logs: (float * float) seq) =
    let lines = logs |> Seq.map (fun (time, level) -> FormattableString.Invariant $"{time},{exp level}\n")
    read model ("year,N\n" + String.concat "" lines) |> ok

/// Log counts of a walk from 100, with a drift of 0.02.
let private walk (random: Random) (deviation: float) (error: float) (times: float[]) =
    let step (level: float) (first: float, next: float) =
        level + Normal.Sample(random, 0.02 * (next - first), deviation * sqrt (next - first))
    Array.scan step (log 100.0) (Array.pairwise times)
    |> Array.map2 (fun time level -> time, level + Normal.Sample(random, 0.0, error)) times

let private holds (truth: float) (found: CountEstimate) = found.Low.Value <= truth && truth <= found.High.Value

[<Fact>]
let ``uneven steps have the closed forms of two degrees of freedom`` () =
    // The rate is 0.1, and the residuals over the roots of the lengths are 0.2, -0.2 and 0.2.
    let fit = ofLogs CountModel.RandomWalk [ 6.0, 0.6; 0.0, 0.0; 1.0, 0.3; 5.0, 0.3 ]
    near 1e-12 0.1 fit.GrowthRate.Estimate
    near 1e-12 0.06 fit.Variance.Estimate
    near 1e-10 (0.1 + 0.95 * sqrt (2.0 / (1.0 - 0.95 * 0.95)) * sqrt (0.06 / 6.0)) fit.GrowthRate.High.Value
    near 1e-10 (0.06 / -log 0.025) fit.Variance.Low.Value
    near 1e-10 (0.06 / -log 0.975) fit.Variance.High.Value

[<Fact>]
let ``dates are taken in years, and a missing count lengthens a step`` () =
    let fit =
        read CountModel.RandomWalk "year,N\n2001-01-01,10\n2001-06-01,NA\n2002-03-01,15\n2003-01-01,40\n"
        |> ok
    near 1e-12 (log 4.0 / (730.0 / 365.2425)) fit.GrowthRate.Estimate
    Assert.Contains("counts-missing", codes fit.Warnings)

[<Theory>]
[<InlineData("1,5\n2,-3\n3,4\n", "line 3", "negative")>]
[<InlineData("1,5\n2,3\n3,0\n", "line 4", "its log")>]
[<InlineData("1,5\n2,3\n1,4\n3,3\n", "line 4", "also on line 2")>]
[<InlineData("1,5\n2,3\nsoon,4\n", "line 4", "not a time")>]
[<InlineData("1,5\n2,many\n3,4\n", "line 3", "many")>]
[<InlineData("1,5\n2,3\n", "n.csv", "at least 3")>]
let ``bad counts are refused with their line`` (lines: string, place: string, cause: string) =
    let problem: Problem = read CountModel.RandomWalk ("year,N\n" + lines) |> Problem.listed |> List.exactlyOne
    Assert.Contains(place, problem.Place)
    Assert.Contains(cause, problem.Cause)

[<Fact>]
let ``the model's risk after one step is normal at the estimates, and Student's with the doubt`` () =
    let fit = walk (Random 1) 0.2 0.0 (Array.init 5 float) |> ofLogs CountModel.RandomWalk
    let rate, deviation, family = fit.GrowthRate.Estimate, sqrt fit.Variance.Estimate, ok (CountFit.family fit)
    let below = Array.last fit.Series.Totals * exp (rate - 2.0 * deviation)
    let question = Question.ofKey "risk" |> Question.withBelow below |> Question.withUntil 1
    let best =
        Family.model family
        |> Result.bind (Answers.ask Settings.defaults (Question.withPaths 20000 question))
        |> ok
    honest 0.005 (Normal.CDF(0.0, 1.0, -2.0)) (known (best.Number "risk"))
    let draws = UncertaintyOptions.withDraws 300 UncertaintyOptions.standard
    let doubted = Uncertainty.run Settings.defaults draws (Question.withPaths 50 question) family |> ok
    near 0.025 (StudentT.CDF(0.0, sqrt 1.25, 3.0, -2.0)) doubted["risk"].Value.Mean.Value

[<Fact>]
let ``errors of counting are fitted as by the dense restricted likelihood`` () =
    let logs =
        walk (Random 2) 0.1 0.15 [|
            for time in 0..59 do
                if time % 5 <> 3 then
                    float time
        |]
    let fit = ofLogs CountModel.ObservationError logs
    let design = Matrix<float>.Build.Dense(logs.Length, 2, fun row column -> pown (fst logs[row]) column)
    let levels = Vector<float>.Build.DenseOfArray(Array.map snd logs)
    let dense (variance: float) (error: float) =
        let cell (row: int) (column: int) =
            variance * fst logs[min row column] + (if row = column then error else 0.0)
        let factor = Matrix<float>.Build.Dense(logs.Length, logs.Length, cell).Cholesky()
        let information = design.TransposeThisAndMultiply(factor.Solve design)
        let line = information.Solve(design.TransposeThisAndMultiply(factor.Solve levels))
        let left = levels - design * line
        -0.5 * (factor.DeterminantLn + log (information.Determinant()) + left.DotProduct(factor.Solve left)), line[1]
    let variance, error = fit.Variance.Estimate, fit.ObservationVariance.Value.Estimate
    let best, rate = dense variance error
    near 1e-10 rate fit.GrowthRate.Estimate
    for one, other in [ 1.001, 1.0; 0.999, 1.0; 1.0, 1.001; 1.0, 0.999 ] do
        Assert.True(fst (dense (one * variance) (other * error)) < best)
    let atEnd = [ for step in -60 .. 40 -> fst (dense fit.Variance.High.Value (error * exp (0.02 * float step))) ]
    near 2e-3 (best - 1.9207) (List.max atEnd)
    Assert.True((CountFit.family fit |> Result.bind Family.model).IsOk)

[<Fact>]
let ``the ranges hold the truth where counts have errors`` () =
    let random = Random 3
    let fits = List.init 60 (fun _ -> walk random 0.1 0.1 (Array.init 25 float) |> ofLogs CountModel.ObservationError)
    Assert.InRange(fits |> List.filter (_.GrowthRate >> holds 0.02) |> List.length, 53, 60)
    Assert.InRange(fits |> List.filter (_.Variance >> holds 0.01) |> List.length, 53, 60)

[<Fact>]
let ``Ricker's model finds its capacity, and leaves out a gap`` () =
    let random = Random 4
    let next (level: float) _ =
        level + 0.8 * (1.0 - exp level / 500.0) + Normal.Sample(random, 0.0, 0.05)
    let logs =
        List.scan next (log 20.0) [ 1..40 ]
        |> List.mapi (fun time level -> float time, level)
        |> List.removeAt 20
    let fit = ofLogs CountModel.Ricker logs
    let steps =
        List.pairwise logs
        |> List.removeAt 19
        |> List.map (fun ((_, now), (_, next)) -> exp now, next - now)
    let struct (intercept, slope) =
        MathNet.Numerics.Fit.Line(Array.ofList (List.map fst steps), Array.ofList (List.map snd steps))
    let crowding = fit.Crowding.Value
    near 1e-10 intercept fit.GrowthRate.Estimate
    near 1e-7 (-intercept / slope) crowding.CarryingCapacity.Value.Estimate
    Assert.True(holds 500.0 crowding.CarryingCapacity.Value && crowding.PValue < 0.001)
    Assert.Contains("intervals-skipped", codes fit.Warnings)

[<Fact>]
let ``a random walk is seldom taken for crowding`` () =
    let random = Random 5
    let fits = List.init 60 (fun _ -> walk random 0.2 0.0 (Array.init 15 float) |> ofLogs CountModel.Ricker)
    Assert.InRange(fits |> List.filter (fun fit -> fit.Crowding.Value.PValue <= 0.05) |> List.length, 0, 7)

[<Fact>]
let ``a crash and a change of trend are poor fits`` () =
    let logs = walk (Random 6) 0.05 0.0 (Array.init 30 float)
    let faults (shift: float -> float) =
        let fit = logs |> Array.map (fun (time, level) -> time, level + shift time) |> ofLogs CountModel.RandomWalk
        fit.Warnings |> List.map _.Message |> String.concat " "
    Assert.Equal("", faults (fun _ -> 0.0))
    Assert.Contains("The fall from 11 to 12", faults (fun time -> if time >= 12.0 then -0.6 else 0.0))
    Assert.Contains("Growth has fallen", faults (fun time -> -0.2 * max 0.0 (time - 15.0)))
