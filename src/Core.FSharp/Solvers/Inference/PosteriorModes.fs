// The modes of a posterior, each with Laplace's approximation about it. The search is Newton's method with the absolute
// values of the curvatures (Dauphin et al. 2014), from starts that nearest-better clustering picks (Preuss 2010).
// Differences span about one standard deviation, so they give the width of a hill and pass over a likelihood's noise.
namespace PopFun.Core

open System

/// A point in the independent normal scores of the priors, with its likelihood.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ScoredPoint = {
    Scores: float[]
    /// Minus infinity where the model is invalid, or cannot give the data.
    LogLikelihood: float
    /// Where the model has chance, a draw of its state at the last line.
    Last: PathState option
} with

    /// Less its constant.
    member this.LogPrior: float = -0.5 * Vec.dot this.Scores this.Scores

    member this.LogPosterior: float = this.LogPrior + this.LogLikelihood

/// A likelihood over scores whose prior is standard normal.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ScoredLikelihood = {
    Dimensions: int
    IsNoisy: bool
    /// The number names the random numbers of a noisy likelihood, which is unbiased over them.
    At: int64 -> float[] -> ScoredPoint
}

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PosteriorMode = {
    Top: ScoredPoint
    Law: StudentLaw
} with

    member this.LogMass: float = this.Top.LogPosterior + this.Law.LogVolume

[<RequireQualifiedAccess>]
module internal PosteriorModes =
    /// Modes whose log mass is further under the greatest are dropped.
    [<Literal>]
    let private Negligible = 12.0

    /// No axis is longer than this many standard deviations of the prior.
    [<Literal>]
    let private LongestAxis = 1.5

    let private moved (from: float[]) (steps: (float * float[]) list) : float[] =
        let point = Vec.copy from
        for factor, axis in steps do
            Vec.add factor axis point
        point

    /// The slopes and the curvatures of the log posterior along some axes, and the best point that was met.
    let private differences
        (settings: Settings)
        (target: ScoredLikelihood)
        (here: ScoredPoint)
        (axes: float[][])
        : float[] * Matrix * ScoredPoint =
        let size, span = axes.Length, (if target.IsNoisy then 2.0 else 1.0)
        let pairs = [|
            for row in 0 .. size - 1 do
                for column in 0..row -> row, column
        |]
        let met =
            Work.map settings (2 * pairs.Length) (fun index ->
                let (row, column), step = pairs[index / 2], (if index % 2 = 0 then span else -span)
                target.At 0L (moved here.Scores [ for axis in List.distinct [ row; column ] -> step, axes[axis] ]))
        // Where there is no model, the hill is taken to fall steeply.
        let rise (row: int) (column: int) (side: int) =
            let found = met[row * (row + 1) + 2 * column + side].LogPosterior - here.LogPosterior
            if Double.IsFinite found then found else -2.0 * span * span
        let bend (row: int) (column: int) = -(rise row column 0 + rise row column 1) / (span * span)
        let curvature (row: int) (column: int) =
            if row = column then
                bend row row
            else
                0.5 * (bend (max row column) (min row column) - bend row row - bend column column)
        Vec.init size (fun axis -> (rise axis axis 0 - rise axis axis 1) / (2.0 * span)),
        Matrix.init size size curvature,
        met |> Array.maxBy _.LogPosterior

    /// The best point along a step, which is doubled while that gains, or else cut until it does.
    let private along (target: ScoredLikelihood) (here: ScoredPoint) (step: float[]) : ScoredPoint =
        let at (factor: float) = target.At 0L (moved here.Scores [ factor, step ])
        let rec lengthen (factor: float) (best: ScoredPoint) =
            let next = at factor
            if next.LogPosterior > best.LogPosterior && factor < 1e3 then
                lengthen (2.0 * factor) next
            else
                best
        let rec shorten (factor: float) =
            match at factor with
            | found when found.LogPosterior > here.LogPosterior -> if factor = 1.0 then lengthen 2.0 found else found
            | _ -> if factor < 0.02 then here else shorten (factor / 3.0)
        shorten 1.0

    /// One step of Newton's method, and new axes along which the curvature is about 1. True where the old ones were such.
    let private improve
        (settings: Settings)
        (target: ScoredLikelihood)
        (here: ScoredPoint)
        (axes: float[][])
        : ScoredPoint * float[][] * bool =
        let slopes, curvatures, neighbour = differences settings target here axes
        let step = Array.zeroCreate<float> axes.Length
        let rescaled (curvature: float, mix: float[]) =
            let direction = moved (Array.zeroCreate axes.Length) (List.ofArray (Array.zip mix axes))
            let factor =
                min
                    (1.0 / sqrt (Math.Clamp(abs curvature, 1.0 / 16.0, 1e4)))
                    (LongestAxis / sqrt (Vec.dot direction direction))
            Vec.add (factor * factor * Vec.dot slopes mix) direction step
            factor, Vec.scale factor direction
        let factors, next = Correlation.spectrum curvatures |> Array.map rescaled |> Array.unzip
        let bounded = Vec.scale (min 1.0 (2.0 / (Vec.maxAbs step + 1e-300))) step
        List.maxBy (fun (point: ScoredPoint) -> point.LogPosterior) [ along target here bounded; neighbour ],
        next,
        factors |> Array.forall (fun factor -> abs (log factor) < 0.3)

    /// The mode above a start. None where the way leads to one that is `known`.
    let private climb
        (settings: Settings)
        (target: ScoredLikelihood)
        (known: PosteriorMode list)
        (start: ScoredPoint)
        : PosteriorMode option =
        let size = target.Dimensions
        let isKnown (point: ScoredPoint) =
            known
            |> List.exists (fun mode ->
                mode.Law.Distance point.Scores < 4.0 + float size
                && point.LogPosterior < mode.Top.LogPosterior + 1.0)
        let rec from (here: ScoredPoint) (axes: float[][]) (idle: int) (left: int) =
            if isKnown here then
                None
            elif idle >= 3 || left = 0 then
                let scales = Dense.zeros size size
                axes |> Array.iter (fun axis -> Dense.addOuter 1.0 axis axis scales)
                Some { PosteriorMode.Top = here; PosteriorMode.Law = StudentLaw(here.Scores, scales) }
            else
                let next, turned, isScaled = improve settings target here axes
                let isLevel = next.LogPosterior - here.LogPosterior < (if target.IsNoisy then 0.3 else 0.05)
                from
                    next
                    turned
                    (if not isLevel then 0
                     elif isScaled then 3
                     else idle + 1)
                    (left - 1)
        from start (Array.init size (Vec.unit size >> Vec.scale 0.1)) 0 (if target.IsNoisy then 15 else 50)

    /// The best of some draws from the prior, and then those of the better half that are furthest from any better one.
    let private starts (settings: Settings) (target: ScoredLikelihood) : ScoredPoint[] =
        let unit = Dense.identity target.Dimensions
        let possible =
            Work.map settings (min 1000 (64 * (1 + target.Dimensions))) (fun index ->
                target.At 0L (Correlation.scores unit (RandomStream(settings.Seed, "starts", int64 index))))
            |> Array.filter (fun point -> point.LogLikelihood > -infinity)
            |> Array.sortByDescending _.LogPosterior
        let gap (rank: int) (better: ScoredPoint) =
            Array.fold2 (fun sum one other -> sum + pown (one - other) 2) 0.0 possible[rank].Scores better.Scores
        Array.init ((possible.Length + 1) / 2) id
        |> Array.sortByDescending (fun rank ->
            Array.take rank possible |> Array.fold (fun least better -> min least (gap rank better)) infinity)
        |> Array.truncate (if target.IsNoisy || target.Dimensions > 12 then 3 else 8)
        |> Array.map (Array.get possible)

    /// The modes that hold any mass, the greatest first. The search also starts from the scores of the model as `written`.
    /// There are none where no start can give the data.
    let find (settings: Settings) (target: ScoredLikelihood) (written: float[]) : PosteriorMode list =
        let found =
            Array.append (starts settings target) [| target.At 0L written |]
            |> Array.filter (fun point -> point.LogLikelihood > -infinity)
            |> Array.sortByDescending _.LogPosterior
            |> Array.fold (fun known start -> known @ Option.toList (climb settings target known start)) []
            |> List.sortByDescending _.LogMass
        found |> List.filter (fun mode -> mode.LogMass > found.Head.LogMass - Negligible)

    /// Student laws about some modes, weighted by their masses, though none so little that it would seldom be drawn.
    let mixture (modes: PosteriorMode list) : StudentMixture =
        StudentMixture [| for mode in modes -> max 0.03 (exp (mode.LogMass - modes.Head.LogMass)), mode.Law |]
