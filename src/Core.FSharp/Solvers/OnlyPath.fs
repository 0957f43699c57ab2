/// The measures of a model that leaves nothing to chance, read from its one path.
[<RequireQualifiedAccess>]
module internal PopFun.Core.OnlyPath

/// So many times are looked at in continuous time, where a path is not watched exactly between them.
[<Literal>]
let private Times = 1024.0

/// The longest step, up to `most`, of which `After` is a multiple.
let stepFor (most: float) (after: float) : float =
    if after > 0.0 then after / ceil (after / most - 1e-9) else most

/// How far a smooth path may dip under the least of its values on a grid, which is at `place`: by the rise to a
/// neighbour, unless that is at an end which the path approaches steadily.
let private dipBeside (totals: float[]) (place: int) : float =
    let last = totals.Length - 1
    if last < 2 then
        0.0
    elif place > 0 && place < last then
        0.5 * (max totals[place - 1] totals[place + 1] - totals[place])
    else
        let inward = if place = 0 then 1 else -1
        let rise = totals[place + inward] - totals[place]
        let bend = totals[place + 2 * inward] - totals[place + inward] - rise
        if bend > 2.0 * rise then bend else 0.0

/// The least counted total from `After` on. `follow` gives the whole series of a request.
let least
    (settings: Settings)
    (asked: SimulationRequest)
    (outline: Outline)
    (stages: CountedStages, view: PathView)
    (follow: SimulationRequest -> SimulationResult)
    : Estimate =
    let isGridded = not (outline.IsDiscrete || view.IsFlows) && asked.Until > 0.0
    let finest = min (asked.Until / Times) (defaultArg outline.Period infinity / 32.0) |> max (asked.Until / 2e4)
    let request = if isGridded then { asked with Step = stepFor finest asked.After } else asked
    let result = follow request
    let rows = Array.ofList result.Series |> Array.skip (ReportTimes(request).IndexOf request.After)
    let totals = rows |> Array.map _.Mean
    let place = System.Array.IndexOf(totals, Array.min totals)
    let value =
        if outline.IsDiscrete || outline.HasAges then
            totals[place]
        else
            let watched =
                Risk.trials
                    Risk.Measure.Least
                    request
                    stages
                    100.0
                    (PathSolver.starter settings request (Some(stages.Counted 0)) view)
            watched.Score(RandomStream(settings.Seed, "paths", 0L))
    // A row that is higher by more than its error cannot be the least.
    let ofRows =
        rows
        |> Array.filter (fun row -> not (row.Mean - row.Error > totals[place] + rows[place].Error))
        |> Array.map _.Error
    let between =
        if view.IsFlows && value < totals[place] then
            10.0
            * value
            * (Epidemic.Coarse
               + Array.max (rows |> Array.map (fun row -> if row.Mean > 0.0 then row.Error / row.Mean else 0.0)))
        elif isGridded then
            // The path is smooth only between its actions, and is watched on both sides of those.
            let isUnbroken (row: int) =
                (view.Actions.Due(rows[row].Time, rows[row + 1].Time)).Length = 0
            let steps (direction: int) =
                Seq.init 2 (fun step -> if direction > 0 then place + step else place - 1 - step)
                |> Seq.takeWhile (fun row -> row >= 0 && row < rows.Length - 1 && isUnbroken row)
                |> Seq.length
            dipBeside totals[place - steps (-1) .. place + steps 1] (steps (-1))
        else
            0.0
    { Estimate.exact result.Method value with Error = 2.0 * Array.max ofRows + between }
