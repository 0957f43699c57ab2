/// What a fitted model says of each cell of its observations. With chance in the model, that is the prediction from the
/// lines before, by the particle filter, and a residual is the normal score of a value's rank in it (Dawid 1984).
[<RequireQualifiedAccess>]
module internal PopFun.Core.Predictions

open System

/// The particles of all lines together.
[<Literal>]
let private Draws = 2e6

/// `drawn` holds what could be observed on each particle.
let private ofDraws (mean: float) (drawn: float[]) (value: float) : FittedCell =
    let sorted, count = Array.sort drawn, float drawn.Length
    let rank =
        drawn
        |> Array.sumBy (fun own ->
            if own < value then 1.0
            elif own = value then 0.5
            else 0.0)
    let residual = if Double.IsNaN value then nan else Quantile.normalScore ((rank + 0.5) / (count + 1.0))
    {
        Mean = mean
        Low = sorted[int (0.025 * count)]
        High = sorted[int (0.975 * count)]
        Residual = residual
        Pearson = residual
    }

let private filtered (settings: Settings) (observed: ObservedModel) : Result<FittedCell[][], Problem list> =
    let columns, reader = observed.Plan.Columns, ObservationReader observed
    let particles =
        min (ParticleFilter.mostParticles observed) (int (Math.Clamp(Draws / float observed.Plan.Count, 128.0, 4096.0)))
    let cells = columns |> Array.map (fun own -> Array.zeroCreate<FittedCell> own.Values.Length)
    let random = RandomStream(settings.Seed, "predictions", 0L)
    let visit (line: int) (paths: Path[]) =
        let means, drawn =
            Array.zeroCreate<float> columns.Length,
            Array.init columns.Length (fun _ -> Array.zeroCreate<float> paths.Length)
        for particle, path in Array.indexed paths do
            reader.Read(observed.TimeOf line, path)
            for index, column in Array.indexed columns do
                let first, second = reader.First index, reader.Second index
                means[index] <- means[index] + ObservedDensity.mean column.Law first second / float paths.Length
                drawn[index][particle] <-
                    FittedLaws.quantile
                        column.Law
                        first
                        second
                        (Quantile.normalScore (1e-9 + (1.0 - 2e-9) * random.NextDouble()))
        for index, column in Array.indexed columns do
            cells[index][line] <- ofDraws means[index] drawn[index] column.Values[line]
    PathLikelihood.following (fun () ->
        (ParticleFilter.runVisiting settings observed particles 0L visit).Last
        |> Result.map (fun _ -> cells)
        |> Result.mapError List.singleton)

/// By column and line.
let cells (settings: Settings) (observed: ObservedModel) : Result<FittedCell[][], Problem list> =
    if observed.IsRandom then
        filtered settings observed
    else
        FittedLaws.alongPath settings observed
