/// Paths one by one, as they are read. Each has the random numbers that it has in an `Ensemble`.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SinglePaths

/// About so many sizes are worked out ahead of the reader.
[<Literal>]
let private Ahead = 100_000

/// Adds up the states that stand together under the name of one stage.
let byStage (states: (string * float) list) : (string * float) list =
    let add (name: string, size: float) (later: (string * float) list) =
        match later with
        | (next, more) :: rest when next = name -> (name, size + more) :: rest
        | _ -> (name, size) :: later
    List.foldBack add states []

/// A path at each reported time.
let trace (times: ReportTimes) (stages: CountedStages) (path: Path) : PathPoint list =
    List.init (times.Last + 1) (fun index ->
        if index > 0 then
            path.Advance(times.At(index - 1), times.At index)
        let names, unscale = stages.Names index, fun (size: float) -> Path.Unscale(size, path.Exponent)
        Stop.spend (float (100 * names.Length))
        {
            PathPoint.Time = times.At index
            Total = unscale (path.Total(stages.Counted index))
            Stages = List.init names.Length (fun stage -> names[stage], unscale path.Sizes[stage]) |> byStage
            Flows =
                List.init stages.FlowNames.Length (fun flow ->
                    stages.FlowNames[flow], (if index = 0 then 0.0 else path.Flows[flow]))
        })

/// The only path of a model that leaves nothing to chance.
let ofSeries (series: Snapshot list) : PathPoint list =
    series
    |> List.map (fun row -> { PathPoint.Time = row.Time; Total = row.Mean; Stages = row.Stages; Flows = row.Flows })

/// What `follow` makes of each path's random numbers, until the caller stops.
let draw (settings: Settings) (request: SimulationRequest) (width: int) (follow: RandomStream -> 'T) : 'T seq =
    let wave = int64 (max (max 1 settings.Threads) (Ahead / (width * (ReportTimes(request).Last + 1))))
    let from (first: int64) : 'T[] option =
        let count = int (min wave (int64 request.Paths - first))
        let one (offset: int) =
            follow (RandomStream(settings.Seed, "paths", first + int64 offset))
        if settings.ShouldStop() then
            None
        else
            Stop.attempt settings (fun () -> Work.map settings count one)
    seq { 0L .. wave .. int64 request.Paths - 1L }
    |> Seq.map from
    |> Seq.takeWhile Option.isSome
    |> Seq.collect (Option.defaultValue [||])
