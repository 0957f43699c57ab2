/// Many paths, summarised at each whole time in memory that does not grow with their number.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Ensemble

open System

/// The levels of the quantiles that are reported.
let levels () : float list = [ 0.025; 0.25; 0.5; 0.75; 0.975 ]

/// Paths are summed in blocks of this many, and the blocks in order, so threads cannot change the rounding.
[<Literal>]
let private Block = 256

/// Some paths at one time. Sizes are in units of 2^Exponent.
[<NoEquality; NoComparison>]
type private Summary = { Exponent: float; Totals: Tally; Stages: float[]; Extinct: int; Below: int }

let private merge (first: Summary) (second: Summary) : Summary =
    let exponent = max first.Exponent second.Exponent
    let stages = Array.zeroCreate first.Stages.Length
    let take (part: Summary) =
        let factor = Path.Unscale(1.0, part.Exponent - exponent)
        Vec.add factor part.Stages stages
        {
            part.Totals with
                Mean = factor * part.Totals.Mean
                Squares = factor * factor * part.Totals.Squares
        }
    {
        Exponent = exponent
        Totals = Tally.merge (take first) (take second)
        Stages = stages
        Extinct = first.Extinct + second.Extinct
        Below = first.Below + second.Below
    }

/// Also leaves each path's counted total in `totals`, and notes it in the path's `Lowest`.
let private summarise (paths: Path[]) (width: int) (counted: int[]) (threshold: float) (totals: float[]) : Summary =
    let mutable exponent = -Double.MaxValue
    for path in paths do
        if path.Exponent > exponent && Vec.sum path.Sizes > 0.0 then
            exponent <- path.Exponent
    let stages = Array.zeroCreate width
    let scaled = Array.zeroCreate paths.Length
    let mutable extinct = 0
    let mutable below = 0
    for index in 0 .. paths.Length - 1 do
        let path = paths[index]
        let total = path.Total counted
        let factor = Path.Unscale(1.0, min 0.0 (path.Exponent - exponent))
        Vec.addAt factor path.Sizes 0 stages 0 width
        scaled[index] <- factor * total
        totals[index] <- Path.Unscale(total, path.Exponent)
        path.Lowest <- min path.Lowest totals[index]
        extinct <- extinct + (if total = 0.0 then 1 else 0)
        below <- below + (if path.Lowest < threshold then 1 else 0)
    let mean = Vec.sum scaled / float paths.Length
    let gaps = Vec.init paths.Length (fun index -> scaled[index] - mean)
    {
        Exponent = exponent
        Totals = { Count = float paths.Length; Mean = mean; Squares = Vec.dot gaps gaps }
        Stages = stages
        Extinct = extinct
        Below = below
    }

let private snapshot (request: SimulationRequest) (names: string[]) (sketch: Sketch) (time: int) (summary: Summary) =
    let count = summary.Totals.Count
    let unscale (size: float) = Path.Unscale(size, summary.Exponent)
    {
        Time = float time
        Mean = unscale summary.Totals.Mean
        LogMean = log summary.Totals.Mean + summary.Exponent * log 2.0
        Error = unscale (Tally.halfWidth summary.Totals)
        Stages = List.init names.Length (fun stage -> names[stage], unscale (summary.Stages[stage] / count))
        Quantiles = levels () |> List.map (fun level -> level, sketch.Quantile level)
        Extinct = float summary.Extinct / count
        Below = request.Below |> Option.map (fun _ -> float summary.Below / count)
        Deterministic = None
    }

let private warnings (request: SimulationRequest) (series: Snapshot list) (finished: int) : Warning list = [
    let firstAt (test: Snapshot -> bool) =
        series |> List.tryFind test |> Option.map (fun row -> Show.number row.Time)
    if finished < request.Paths || series.Length <= request.Until then
        {
            Code = "not-converged"
            Message =
                $"The run was stopped early: {finished} of {request.Paths} paths reached time {series.Length - 1}."
        }
    match firstAt (fun row -> Double.IsFinite row.LogMean && not (Double.IsNormal row.Mean)) with
    | Some time -> {
        Code = "out-of-range"
        Message =
            $"At time {time} sizes pass the range of a double and show as 0 or Infinity. The log of the mean stays right."
      }
    | None -> ()
    match firstAt (fun row -> finished >= 100 && row.Error > 0.5 * row.Mean) with
    | Some time -> {
        Code = "few-paths-rule"
        Message =
            $"By time {time} a few paths make up the mean, so it and its error are likely to be too low. Read the quantiles, or draw more paths."
      }
    | None -> ()
]

/// Draws `request.Paths` paths, each from its own stream, and tallies them at the times 0 to `request.Until`.
let run
    (settings: Settings)
    (request: SimulationRequest)
    (countedStages: CountedStages)
    (create: RandomStream -> Path)
    : SimulationResult =
    let times = request.Until + 1
    let wanted = Math.Clamp(min (4_000_000 / times) (4 * min request.Paths 4096), 8, 4096)
    let sketches = Array.init times (fun _ -> Sketch(1 <<< Int32.Log2 wanted))
    let threshold = defaultArg request.Below 0.0
    let follow (block: int) =
        let first = int64 block * int64 Block
        let count = int (min (int64 Block) (int64 request.Paths - first))
        let paths = Array.init count (fun index -> create (RandomStream(settings.Seed, "paths", first + int64 index)))
        let totals = Array.zeroCreate count
        let summaries = ResizeArray<Summary>()
        let advance () =
            // A path may cut its step short once the caller stops, so that step is not recorded.
            while summaries.Count = 0 || summaries.Count < times && not (settings.ShouldStop()) do
                let time = summaries.Count
                summaries.Add(
                    summarise paths (countedStages.Names time).Length (countedStages.Counted time) threshold totals
                )
                lock sketches[time] (fun () -> sketches[time].Add totals)
                if time < request.Until then
                    for path in paths do
                        path.Advance time
        Stop.attempt settings advance |> ignore
        summaries
    let blocks = (request.Paths - 1) / Block + 1
    let wave = max 1 settings.Threads * Math.Clamp(2000 / times, 1, 8)
    let merged = ResizeArray<Summary>()
    let mutable next = 0
    while next = 0 || next < blocks && not (settings.ShouldStop()) do
        let first = next
        for summaries in Work.map settings (min wave (blocks - first)) (fun offset -> follow (first + offset)) do
            for time in 0 .. summaries.Count - 1 do
                if time < merged.Count then
                    merged[time] <- merge merged[time] summaries[time]
                else
                    merged.Add summaries[time]
        next <- first + wave
    let series =
        List.init merged.Count (fun time ->
            snapshot request (countedStages.Names time) sketches[time] time merged[time])
    let finished = int merged[merged.Count - 1].Totals.Count
    {
        Series = series
        Paths = finished
        Method = Method.Sampling
        Generations = []
        GenerationEstimate = Inapplicable
        Warnings = warnings request series finished
    }

/// The one path of a model that leaves nothing to chance. `error` gives the relative error at a time.
let single
    (settings: Settings)
    (request: SimulationRequest)
    (countedStages: CountedStages)
    (method: Method)
    (error: float -> float)
    (path: Path)
    : SimulationResult =
    let result = run settings { request with Paths = 1 } countedStages (fun _ -> path)
    let series =
        result.Series
        |> List.map (fun row -> { row with Error = if row.Time = 0.0 then 0.0 else error row.Time * row.Mean })
    { result with Series = series; Method = method }

/// The start alone, for a run that was stopped before any path could move.
let atStart
    (settings: Settings)
    (request: SimulationRequest)
    (population: float[])
    (countedStages: CountedStages)
    : SimulationResult =
    let still = {
        new Path(population) with
            member _.Advance _ = ()
    }
    single { settings with ShouldStop = fun () -> true } request countedStages Method.Structure (fun _ -> 0.0) still
