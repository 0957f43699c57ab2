namespace PopFun.Core

open System

/// A scale on which a key's doubt is about even on both sides, with the way there and back.
[<NoEquality; NoComparison>]
type internal KeyScale = { Onto: float -> float; Back: float -> float }

/// How far the fewness of the years leaves one key in doubt.
[<NoEquality; NoComparison>]
type internal YearError = {
    Scale: KeyScale
    /// On that scale. It is infinite where leaving a year out leaves no answer.
    StandardError: float
    /// For each environment, how far the key would be from its value if all years were like that one.
    Deviations: float[]
}

/// The doubt that few years leave: Student's t times the standard error from leaving out each year in turn (Tukey 1958).
/// Percentiles of resampled years are far too narrow when the years are few.
[<RequireQualifiedAccess>]
module internal Jackknife =
    /// Enough to know the individuals' standard error to a tenth.
    [<Literal>]
    let private CensusDraws = 48

    /// Student's quantile. The two heaviest tails have closed forms, and lie beyond the library's search.
    let student (years: ObservedYears) (level: float) : float =
        match years.Freedom with
        | _ when level = 0.5 -> 0.0
        | 1.0 -> tan (Math.PI * (level - 0.5))
        | 2.0 -> (2.0 * level - 1.0) / sqrt (2.0 * level * (1.0 - level))
        | freedom -> MathNet.Numerics.Distributions.StudentT.InvCDF(0.0, 1.0, freedom, level)

    /// Logits between two bounds and logarithms above one, unless a value lies on a bound.
    let private scaleOf (low: float, high: float) (values: float[]) : KeyScale =
        if low = -infinity || values |> Array.exists (fun value -> value <= low || value >= high) then
            { Onto = id; Back = fun value -> Math.Clamp(value, low, high) }
        elif high = infinity then
            { Onto = (fun value -> log (max 0.0 (value - low))); Back = fun value -> low + exp value }
        else
            {
                Onto = fun value -> log (max 0.0 (value - low) / max 0.0 (high - value))
                Back = fun value -> low + (high - low) / (1.0 + exp -value)
            }

    let private spread (values: float[]) : float =
        if values.Length > 1 && Array.forall Double.IsFinite values then
            sqrt ((Tally.ofValues values).Squares / float (values.Length - 1))
        else
            infinity

    let private solveAll
        (settings: Settings)
        (finest: float)
        (solve: Model -> KeySolver)
        (blueprints: Blueprint[])
        : float option[] =
        let solvers =
            blueprints
            |> Array.map (fun blueprint (inner: Settings) (effort: Effort) ->
                match Validation.model (Faults()) blueprint with
                | Ok model when not (settings.ShouldStop()) -> solve model inner effort
                | _ -> Inapplicable)
        let first =
            Work.map settings solvers.Length (fun index ->
                solvers[index] (Refinement.bounded Refinement.FirstAim settings) Effort.FirstRound)
        let aim = Refinement.aim finest first
        Work.map settings solvers.Length (fun index ->
            Refinement.refine settings aim solvers[index] first[index] |> Refinement.value)

    /// The years' matrices already carry the noise of a census's individuals, so that is not added. It is a floor,
    /// for years that happen to agree. None where the work was stopped.
    let error
        (settings: Settings)
        (years: ObservedYears)
        (boundsOf: float[] -> float * float)
        (solve: Model -> KeySolver)
        : YearError option =
        let found =
            years.Groups
            |> Array.map (fun group -> ObservedYears.without group years)
            |> solveAll settings 0.05 solve
        let values, count = Array.choose id found, float years.Groups.Length
        let scale = scaleOf (boundsOf values) values
        let scaled = Array.map scale.Onto values
        let ofYears =
            if values.Length < found.Length then
                infinity
            else
                spread scaled * (count - 1.0) / sqrt count
        let ofIndividuals (draw: int -> Blueprint) =
            let drawn =
                solveAll settings 1.0 solve (Array.init CensusDraws draw) |> Array.choose id |> Array.map scale.Onto
            match Array.filter Double.IsFinite drawn with
            | finite when finite.Length > 1 -> spread finite * 1.96 / student years 0.975
            | _ -> 0.0
        let floor = CensusPosterior.draws settings.Seed years.Blueprint |> Option.fold (fun _ -> ofIndividuals) 0.0
        let deviations = Array.zeroCreate years.Weights.Length
        if Double.IsFinite ofYears then
            let middle = Array.average scaled
            for group, value in Array.zip years.Groups scaled do
                for year in group do
                    deviations[year] <- (count - 1.0) * (middle - value)
        let mean = Vec.dot years.Weights deviations
        if settings.ShouldStop() then
            None
        else
            Some {
                Scale = scale
                StandardError = max ofYears floor
                Deviations = deviations |> Array.map (fun deviation -> deviation - mean)
            }

    /// A value moved by so many standard errors. One that is infinite, or on a bound of the scale, stays.
    let moved (error: YearError) (errors: float) (value: float) : float =
        let scaled = error.Scale.Onto value
        if errors = 0.0 || not (Double.IsFinite scaled) then
            value
        else
            error.Scale.Back(scaled + errors * error.StandardError)

    /// In a sparse census, all of a year's few individuals may have died. The counts then make extinction certain, which
    /// the data do not, so the years are those of the posterior's mean.
    let smoothed (growthRate: Answer<Estimate>) (years: ObservedYears) : ObservedYears option =
        match growthRate with
        | Known rate when rate.Value = -infinity ->
            CensusPosterior.mean years.Blueprint |> Option.bind ObservedYears.ofBlueprint
        | _ -> None

    /// The 95% range of a key whose value is `value`.
    let range (years: ObservedYears) (error: YearError) (value: float) : float * float =
        moved error (student years 0.025) value, moved error (student years 0.975) value

    /// A key of the model that these years make.
    let centre (settings: Settings) (years: ObservedYears) (solve: Model -> KeySolver) : Answer<Estimate> =
        match Validation.model (Faults()) years.Blueprint with
        | Ok model -> solve model (Refinement.bounded (0.1 * Refinement.FirstAim) settings) Effort.Full
        | Error _ -> Inapplicable
