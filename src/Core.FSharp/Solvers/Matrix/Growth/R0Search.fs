/// R0 for every kind of model: the divisor of all births that makes a growth rate zero (Bacaër & Khaladi 2013).
/// The search is in s = -log R, in which the rate is convex and never falls.
[<RequireQualifiedAccess>]
module internal PopFun.Core.R0Search

/// Births are multiplied by at most e^this, which leaves room in a double for a year of seasons.
[<Literal>]
let private Reach = 300.0

let private ofLogFactor (logFactor: Estimate) : Estimate = Estimate.exponential (Estimate.scale -1.0 logFactor)

let private search (rate: float -> Estimate) (start: float) (step: float) : Result<Root.Found, Estimate> =
    Root.ofIncreasing (exp >> rate) start step Reach
    |> Result.mapError (fun last ->
        // Births so rarely matter, or matter so much, that R0 lies beyond the search.
        if last.At > 0.0 then
            { last.Height with Value = 0.0; Error = exp -Reach }
        else
            { last.Height with Value = exp Reach; Error = infinity; Converged = false })

let private from (guess: float) (step: float) (rate: float -> Estimate) : Estimate =
    match search rate -(log guess) step with
    | Ok found ->
        let root = ofLogFactor found.Root
        {
            root with
                Converged = root.Converged && root.Error <= Estimate.Acceptable * max 1.0 root.Value
        }
    | Error bound -> bound

/// For a deterministic `rate` of the factor on births, starting from a guess at R0.
let ofRate (guess: float) (rate: float -> Estimate) : Estimate = from guess 0.1 rate

/// As `ofRate`, where a `quick` version of the rate does the searching and the certified one takes the last steps.
let ofQuickRate (quick: float -> Estimate) (rate: float -> Estimate) : Estimate =
    match search quick 0.0 0.3 with
    | Ok found when found.Slope > 0.0 ->
        let height = rate (exp found.Nearest.At)
        let shift, rateError = height.Value / found.Slope, 2.0 * height.Error / found.Slope
        // A secant at a distance d from the root differs from the slope there by about d / 2 of itself.
        let noise = Monodromy.GlimpseShare + 10.0 * found.Nearest.Height.Error / (found.Slope * found.Reach)
        let slopeError = abs shift * min 1.0 (2.0 * found.Reach + noise)
        if slopeError <= max rateError 1e-11 && height.Converged then
            ofLogFactor { height with Value = found.Nearest.At - shift; Error = rateError + slopeError }
        else
            from (exp (shift - found.Nearest.At)) (max slopeError 1e-6) rate
    | _ -> ofRate 1.0 rate

/// The spectral radius of the next-generation matrix, births * losses⁻¹, of a constant model.
/// Only stages that receive births take part. None when the losses cannot be inverted safely.
let ofConstant (births: Matrix) (decay: Matrix) (level: float) : Estimate option =
    let born = Dense.filledRows births
    let over (triangles: Matrix) =
        let lives = born |> Array.map (fun stage -> Dense.substitute triangles (Vec.unit births.Rows stage))
        let offspring = lives |> Array.map (Dense.apply births)
        let radius =
            Perron.spectralBound (Matrix.init born.Length born.Length (fun row column -> offspring[column][born[row]]))
        // Each pivot is a difference, which magnifies rounding by the ratio of its terms to itself.
        let magnified =
            Vec.sum (Vec.init births.Rows (fun stage -> (level + abs decay[stage, stage]) / triangles[stage, stage]))
        Estimate.deterministic
            Method.PerronRoot
            radius.Value
            (radius.Error + 4.0 * Estimate.Epsilon * magnified * radius.Value)
    Perron.factorShifted level decay
    |> Option.map over
    |> Option.filter (fun radius -> radius.Error <= 1e-10 * radius.Value)

/// Bounds on the slope near `centre`: by convexity it lies between the secants on either side.
let private slopes (short: float -> Estimate) (centre: float) (middle: Estimate) (slope: float) : float * float =
    let reach = System.Math.Clamp(60.0 * middle.Error / slope, 0.02, 2.0)
    let below, above = short (exp (centre - reach)), short (exp (centre + reach))
    (middle.Value - middle.Error - below.Value - below.Error) / reach,
    (above.Value + above.Error - middle.Value + middle.Error) / reach

/// For a sampled rate. Short runs find the root and bound the slope. One long run there gives a Newton correction, and
/// starts again from the corrected root when the uncertainty of the slope begins to matter.
let ofSampled
    (settings: Settings)
    (guess: float)
    (short: float -> Estimate)
    (rate: Settings -> float -> Round<Estimate> seq)
    : Round<Estimate> seq =
    let rec around (low: float, high: float) (centre: float) (spent: float) =
        seq {
            let aimed = {
                settings with
                    Tolerance = settings.Tolerance |> Option.map (fun tolerance -> 0.9 * tolerance * low * exp centre)
            }
            use source = (rate aimed (exp centre)).GetEnumerator()
            let mutable moved = None
            while moved.IsNone && source.MoveNext() do
                let height, total = source.Current.Result, spent + source.Current.Spent
                let shift = 2.0 * height.Value / (low + high)
                let slopeError = abs height.Value * (1.0 / low - 1.0 / high)
                {
                    Result = ofLogFactor { height with Value = centre - shift; Error = height.Error / low + slopeError }
                    Spent = total
                }
                if
                    settings.Tolerance.IsNone
                    && height.Error <= Work.DefaultAim * min 1.0 (100.0 * low)
                    && slopeError <= height.Error / low
                then
                    moved <- Some Seq.empty
                elif
                    slopeError > 0.1 * max height.Error (Work.aim aimed) / low && abs height.Value > 2.0 * height.Error
                then
                    moved <- Some(around (low, high) (centre - shift) total)
            yield! defaultArg moved Seq.empty
        }
    match search short -(log guess) 0.05 with
    | Error bound -> Work.finished bound
    | Ok found ->
        let nearest = found.Nearest
        let low, high = slopes short nearest.At nearest.Height (max found.Slope 1e-12)
        if low > 0.0 && nearest.Height.Converged then
            around (low, high) nearest.At 0.0
        else
            Work.finished { ofLogFactor found.Root with Converged = false }
