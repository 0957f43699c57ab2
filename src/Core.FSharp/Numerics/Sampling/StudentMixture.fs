// Mixtures of multivariate Student laws, as proposals for importance sampling and for Metropolis-Hastings moves.
namespace PopFun.Core

open System
open MathNet.Numerics

/// A Student law with five degrees of freedom, from its centre and its symmetric matrix of squared scales.
[<Sealed>]
type internal StudentLaw(centre: float[], scales: Matrix) =
    [<Literal>]
    static let Freedom = 5.0

    let size = float centre.Length

    /// Each principal direction, with its scale.
    let axes =
        let spectrum = Correlation.spectrum scales
        let least = 1e-24 + 1e-15 * (spectrum |> Array.map fst |> Array.max)
        spectrum |> Array.map (fun (value, direction) -> sqrt (max least value), direction)

    let logVolume = axes |> Array.sumBy (fst >> log)

    let logConstant =
        SpecialFunctions.GammaLn(0.5 * (Freedom + size))
        - SpecialFunctions.GammaLn(0.5 * Freedom)
        - 0.5 * size * log (Freedom * Math.PI)
        - logVolume

    /// The law with the mean and the covariance of some weighted points as its centre and scales.
    static member Fit(points: float[][], weights: float[]) : StudentLaw =
        let size, shares = points[0].Length, Vec.shares weights
        let mean, covariance = Array.zeroCreate<float> size, Dense.zeros size size
        Array.iter2 (fun share point -> Vec.add share point mean) shares points
        for share, point in Array.zip shares points do
            let gap = Array.map2 (-) point mean
            Dense.addOuter share gap gap covariance
        StudentLaw(mean, covariance)

    member _.Centre: float[] = centre

    /// The log of the product of its scales.
    member _.LogVolume: float = logVolume

    /// The direction in which it is widest.
    member _.LongestAxis: float[] = axes |> Array.maxBy fst |> snd

    /// Mahalanobis's squared distance from the centre.
    member _.Distance(point: float[]) : float =
        let gap = Vec.init point.Length (fun index -> point[index] - centre[index])
        axes |> Array.sumBy (fun (scale, direction) -> pown (Vec.dot gap direction / scale) 2)

    member this.LogDensity(point: float[]) : float =
        logConstant - 0.5 * (Freedom + size) * log (1.0 + this.Distance point / Freedom)

    member _.Sample(random: RandomStream) : float[] =
        let point, stretch = Vec.copy centre, sqrt (0.5 * Freedom / Draw.gamma random (0.5 * Freedom))
        for scale, direction in axes do
            Vec.add
                (stretch * scale * Quantile.normalScore (random.NextDouble() + 0.25 * Estimate.Epsilon))
                direction
                point
        point

/// Student laws, each with a positive weight.
[<Sealed>]
type internal StudentMixture(parts: (float * StudentLaw)[]) =
    let shares, laws = parts |> Array.map fst |> Vec.shares, Array.map snd parts

    /// Follows a curved or a divided cloud of points: it is cut across its longest axis, again and again, into at most
    /// 16 groups that each have enough points for a law.
    static member Cover(points: float[][]) : StudentMixture =
        let fewest = 15 * (1 + points[0].Length)
        let rec cut (depth: int) (group: float[][]) : (float * StudentLaw)[] =
            let law = StudentLaw.Fit(group, Vec.ones group.Length)
            let axis = law.LongestAxis
            let under, over = group |> Array.partition (fun point -> Vec.dot point axis < Vec.dot law.Centre axis)
            if depth = 4 || min under.Length over.Length < fewest then
                [| float group.Length, law |]
            else
                Array.append (cut (depth + 1) under) (cut (depth + 1) over)
        StudentMixture(cut 0 points)

    /// Several mixtures, each with a weight.
    static member Blend(mixtures: (float * StudentMixture) list) : StudentMixture =
        StudentMixture [|
            for weight, mixture in mixtures do
                for share, law in mixture.Parts -> weight * share, law
        |]

    member _.Parts: (float * StudentLaw)[] = Array.zip shares laws

    member _.Sample(random: RandomStream) : float[] = laws[random.Choose(shares, 1.0)].Sample random

    member _.LogDensity(point: float[]) : float =
        let logs = Vec.init laws.Length (fun part -> log shares[part] + laws[part].LogDensity point)
        let highest = Array.max logs
        highest + log (logs |> Array.sumBy (fun own -> exp (own - highest)))
