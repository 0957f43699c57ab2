/// Many paths, summarised at each reported time in memory that does not grow with their number.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Ensemble

open System

/// The levels of the quantiles that are reported.
let levels () : float list = [ 0.025; 0.25; 0.5; 0.75; 0.975 ]

/// Paths are summed in blocks of this many, and the blocks in order, so threads cannot change the rounding.
[<Literal>]
let private Block = 256

/// A long run goes through time in stretches of this length, and keeps only the results of those that are done.
[<Literal>]
let private Stretch = 256

/// The paths that can wait in memory for the next stretch.
[<Literal>]
let private MostWaiting = 65_536

/// Half the width of Wilson's 95% interval for a share of some paths, on its longer side. It is not zero where the
/// share is, so it covers what no path met.
let shareError (paths: int) (share: float) : float =
    let pull = 1.96 * 1.96 / float paths
    (pull * abs (share - 0.5) + sqrt (pull * share * (1.0 - share) + 0.25 * pull * pull)) / (1.0 + pull)

/// Some paths at one time. Sizes are in units of 2^Exponent.
[<NoEquality; NoComparison>]
type private Summary = {
    Exponent: float
    Totals: Tally
    Stages: float[]
    Flows: float[]
    Groups: GroupTally[]
    Extinct: int
    Below: int
}

let private merge (first: Summary) (second: Summary) : Summary =
    let exponent = max first.Exponent second.Exponent
    let stages = Array.zeroCreate first.Stages.Length
    let factorOf (part: Summary) = Path.Unscale(1.0, part.Exponent - exponent)
    let take (part: Summary) =
        let factor = factorOf part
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
        Flows = Array.map2 (+) first.Flows second.Flows
        Groups = Array.map2 (GroupTally.merge (factorOf first) (factorOf second)) first.Groups second.Groups
        Extinct = first.Extinct + second.Extinct
        Below = first.Below + second.Below
    }

/// Also leaves each path's counted total in `totals`, and notes it in the path's `Lowest` from the index `watchedFrom` on.
let private summarise
    (paths: Path[])
    (countedStages: CountedStages)
    (index: int)
    (threshold: float, watchedFrom: int)
    (totals: float[])
    : Summary =
    let width, counted = (countedStages.Names index).Length, countedStages.Counted index
    let flows = Vec.init countedStages.FlowNames.Length (fun _ -> 0.0)
    let isWatched, remembers = index >= watchedFrom, index > watchedFrom
    let mutable exponent = -Double.MaxValue
    for path in paths do
        if path.Exponent > exponent && Vec.maxAbs path.Sizes > 0.0 then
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
        Vec.addAt 1.0 path.Flows 0 flows 0 (min flows.Length path.Flows.Length)
        scaled[index] <- factor * total
        totals[index] <- Path.Unscale(total, path.Exponent)
        path.Lowest <- if remembers then min path.Lowest totals[index] else totals[index]
        extinct <- extinct + (if total = 0.0 then 1 else 0)
        below <- below + (if isWatched && path.Lowest < threshold then 1 else 0)
    let mean = Vec.sum scaled / float paths.Length
    let gaps = Vec.init paths.Length (fun index -> scaled[index] - mean)
    {
        Exponent = exponent
        Totals = { Count = float paths.Length; Mean = mean; Squares = Vec.dot gaps gaps }
        Stages = stages
        Flows = flows
        Groups =
            GroupTally.ofPaths
                paths
                (countedStages.Groups.Value.States index)
                exponent
                (threshold, isWatched && threshold > 0.0)
        Extinct = extinct
        Below = below
    }

let private snapshot
    (request: SimulationRequest)
    (counted: CountedStages)
    (sketch: Sketch)
    (index: int, time: float)
    (summary: Summary)
    : Snapshot =
    let names, flows, groups, count =
        counted.Names index, counted.FlowNames, counted.Groups.Value, summary.Totals.Count
    let unscale (size: float) = Path.Unscale(size, summary.Exponent)
    let mean = unscale summary.Totals.Mean
    // Up to 3 / count of all paths may be of a kind that was never drawn, and hold nobody, or one more individual.
    let unseen (mean: float) =
        if time = 0.0 then
            0.0
        else
            3.0 / count * max (abs mean) (if request.Individuals then 1.0 else 0.0)
    let ofGroup (group: int) : GroupSnapshot =
        let own = summary.Groups[group]
        {
            Name = groups.Names[group]
            Stages = (groups.Stages index)[group]
            Mean = unscale own.Totals.Mean
            Error = unscale (Tally.halfWidth own.Totals) + unseen (unscale own.Totals.Mean)
            Occupied = float own.Occupied / count
            Below = if request.Below.IsSome && groups.IsStepwise then Some(float own.Below / count) else None
        }
    {
        Time = time
        Groups = List.init summary.Groups.Length ofGroup
        Mean = mean
        LogMean = log summary.Totals.Mean + summary.Exponent * log 2.0
        Error = unscale (Tally.halfWidth summary.Totals) + unseen mean
        Stages = List.init names.Length (fun stage -> names[stage], unscale (summary.Stages[stage] / count))
        Quantiles = levels () |> List.map (fun level -> level, sketch.Quantile level)
        Extinct = float summary.Extinct / count
        Below = request.Below |> Option.map (fun _ -> float summary.Below / count)
        Deterministic = None
        Flows = List.init flows.Length (fun flow -> flows[flow], summary.Flows[flow] / count)
        EffectiveR = None
    }

/// A row with the mean of a path that is known exactly, to a relative error.
let private withMean (exact: Summary) (error: float) (row: Snapshot) : Snapshot =
    let unscale (size: float) = Path.Unscale(size, exact.Exponent)
    {
        row with
            Mean = unscale exact.Totals.Mean
            LogMean = log exact.Totals.Mean + exact.Exponent * log 2.0
            Error = if row.Time = 0.0 then 0.0 else error * abs (unscale exact.Totals.Mean)
            Stages = row.Stages |> List.mapi (fun stage (name, _) -> name, unscale exact.Stages[stage])
            Groups =
                row.Groups
                |> List.mapi (fun group own ->
                    let mean = unscale exact.Groups[group].Totals.Mean
                    { own with Mean = mean; Error = (if row.Time = 0.0 then 0.0 else error * mean) })
    }

/// Most rows of a long run repeat the sizes of the one before, as 0 or Infinity, and then take no memory for them.
let private sharing (previous: Snapshot) (row: Snapshot) : Snapshot =
    let isSameStage (first: string, before: float) (second: string, after: float) = before = after && first = second
    let isSameSize (_: float, before: float) (_: float, after: float) = before = after
    let hasSameStages =
        row.Stages.Length = previous.Stages.Length && List.forall2 isSameStage previous.Stages row.Stages
    let hasSameQuantiles = List.forall2 isSameSize previous.Quantiles row.Quantiles
    {
        row with
            Stages = if hasSameStages then previous.Stages else row.Stages
            Quantiles = if hasSameQuantiles then previous.Quantiles else row.Quantiles
    }

/// Where the mean of a run comes from. A function gives the relative error at a time.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type private Mean =
    | Sampled
    | OfOnlyPath of error: (float -> float)
    | Expected of path: Path * error: (float -> float)

let private warnings (request: SimulationRequest) (mean: Mean) (series: Snapshot list) (finished: int) : Warning list = [
    let firstAt (test: Snapshot -> bool) =
        series |> List.tryFind test |> Option.map (fun row -> Show.number row.Time)
    if finished < request.Paths || series.Length <= ReportTimes(request).Last then
        {
            Code = "not-converged"
            Message =
                $"The run was stopped early: {finished} of {request.Paths} paths reached time {Show.number (List.last series).Time}."
        }
    match firstAt (fun row -> Double.IsFinite row.LogMean && not (Double.IsNormal row.Mean)) with
    | Some time -> {
        Code = "out-of-range"
        Message =
            $"At time {time} sizes pass the range of a double and show as 0 or Infinity. The log of the mean stays right."
      }
    | None -> ()
    let isLopsided (row: Snapshot) =
        if mean.IsSampled then
            row.Mean > 0.0 && row.Error > 0.5 * row.Mean
        else
            Double.IsNormal row.Mean && row.Mean > 1.5 * abs (snd (List.last row.Quantiles))
    match firstAt (fun row -> finished >= 100 && isLopsided row) with
    | Some time -> {
        Code = "few-paths-rule"
        Message =
            if mean.IsSampled then
                $"By time {time} a few paths make up the mean, so it and its error are likely to be too low. Read the quantiles, or draw more paths."
            else
                $"By time {time} a few lucky paths make up the mean. It is exact, but nearly all paths lie far below it: read the quantiles."
      }
    | None -> ()
]

/// Moves paths from the reported time with the index `first` to that with `last`, and summarises them at each, until the caller stops.
let private follow
    (settings: Settings)
    (request: SimulationRequest)
    (countedStages: CountedStages)
    (first: int, last: int)
    (record: int -> float[] -> unit)
    (paths: Path[])
    : ResizeArray<Summary> =
    let totals, summaries = Array.zeroCreate paths.Length, ResizeArray<Summary>()
    let times = ReportTimes request
    let threshold = defaultArg request.Below 0.0, times.IndexOf request.After
    let advance () =
        let mutable time = first
        while time = 0 || time <= last && not (settings.ShouldStop()) do
            if time > 0 then
                let from, until = times.At(time - 1), times.At time
                for path in paths do
                    path.Advance(from, until)
            // A path may cut its step short once the caller stops, so that step is not recorded.
            if time = 0 || not (settings.ShouldStop()) then
                summaries.Add(summarise paths countedStages time threshold totals)
                record time totals
            time <- time + 1
    Stop.attempt settings advance |> ignore
    summaries

/// The summaries of all the blocks that `summariesOf` finishes, merged by time.
let private merged (settings: Settings) (blocks: int) (times: int) (summariesOf: int -> ResizeArray<Summary>) =
    let wave = max 1 settings.Threads * Math.Clamp(2000 / times, 1, 8)
    let all = ResizeArray<Summary>()
    let mutable next = 0
    while next = 0 || next < blocks && not (settings.ShouldStop()) do
        let first = next
        for summaries in Work.map settings (min wave (blocks - first)) (fun offset -> summariesOf (first + offset)) do
            for index in 0 .. summaries.Count - 1 do
                if index < all.Count then
                    all[index] <- merge all[index] summaries[index]
                else
                    all.Add summaries[index]
        next <- first + wave
    all

let private tally
    (settings: Settings)
    (request: SimulationRequest)
    (countedStages: CountedStages)
    (mean: Mean)
    (create: RandomStream -> Path)
    : SimulationResult =
    let reported = ReportTimes request
    let times, blocks = reported.Last + 1, (request.Paths - 1) / Block + 1
    let isLong = times > 4 * Stretch && request.Paths <= MostWaiting
    let room = max (4_000_000 / times) (if isLong then 512 else 8)
    let bins = 1 <<< Int32.Log2(Math.Clamp(min room (4 * min request.Paths 4096), 8, 4096))
    let start (block: int) =
        let first = int64 block * int64 Block
        let count = int (min (int64 Block) (int64 request.Paths - first))
        Array.init count (fun index -> create (RandomStream(settings.Seed, "paths", first + int64 index)))
    let waiting = Array.init (if isLong then blocks else 0) (fun block -> lazy (start block))
    let rec extend (first: int) (rows: Snapshot list) (finished: int) =
        let last = if isLong then min reported.Last (first + Stretch - 1) else reported.Last
        let sketches = Array.init (last - first + 1) (fun _ -> Sketch bins)
        let record (time: int) (totals: float[]) =
            lock sketches[time - first] (fun () -> sketches[time - first].Add totals)
        let through = follow settings request countedStages (first, last)
        let expected =
            match mean with
            | Mean.Expected(path, _) -> Some(through (fun _ _ -> ()) [| path |])
            | _ -> None
        let drawn =
            merged settings blocks sketches.Length (fun block ->
                through record (if isLong then waiting[block].Value else start block))
        let count = min drawn.Count (defaultArg expected drawn).Count
        let add (earlier: Snapshot list) (index: int) =
            let time = first + index
            let sampled = snapshot request countedStages sketches[index] (time, reported.At time) drawn[index]
            let row =
                match mean with
                | Mean.Sampled -> sampled
                | Mean.OfOnlyPath error
                | Mean.Expected(_, error) -> withMean (defaultArg expected drawn).[index] (error sampled.Time) sampled
            (if earlier.IsEmpty then row else sharing earlier.Head row) :: earlier
        let all = Seq.fold add rows (seq { 0 .. count - 1 })
        let arrived = if count > 0 then int drawn[count - 1].Totals.Count else finished
        if last < reported.Last && count = sketches.Length && arrived = request.Paths then
            extend (last + 1) all arrived
        else
            List.rev all, arrived
    let series, finished = extend 0 [] 0
    {
        Series = series
        Paths = finished
        Method = Method.Sampling
        Drawn = []
        Peaks = []
        Generations = []
        GenerationEstimate = Inapplicable
        Warnings = warnings request mean series finished
    }

/// Draws `request.Paths` paths, each from its own stream, and tallies them at the reported times.
let run
    (settings: Settings)
    (request: SimulationRequest)
    (countedStages: CountedStages)
    (create: RandomStream -> Path)
    : SimulationResult =
    tally settings request countedStages Mean.Sampled create

/// The same, where the mean is known to follow the path `expected`. `error` gives its relative error at a time.
let around
    (settings: Settings)
    (request: SimulationRequest)
    (countedStages: CountedStages)
    (expected: Path)
    (error: float -> float)
    (create: RandomStream -> Path)
    : SimulationResult =
    tally settings request countedStages (Mean.Expected(expected, error)) create

/// The one path of a model that leaves nothing to chance. `error` gives the relative error at a time.
let single
    (settings: Settings)
    (request: SimulationRequest)
    (countedStages: CountedStages)
    (method: Method)
    (error: float -> float)
    (path: Path)
    : SimulationResult =
    let result = tally settings { request with Paths = 1 } countedStages (Mean.OfOnlyPath error) (fun _ -> path)
    { result with Method = method }

/// A path that never moves.
let still (population: float[]) : Path = {
    new Path(population) with
        member _.Advance(_, _) = ()
}

/// The start alone, for a run that was stopped before any path could move.
let atStart
    (settings: Settings)
    (request: SimulationRequest)
    (population: float[])
    (countedStages: CountedStages)
    : SimulationResult =
    single
        { settings with ShouldStop = fun () -> true }
        request
        countedStages
        Method.Structure
        (fun _ -> 0.0)
        (still population)
