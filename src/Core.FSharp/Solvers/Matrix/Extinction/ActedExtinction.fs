/// Extinction where shares repeat. Their long run is in the matrices already. What is left is the shares that are due at
/// the very start, and in continuous time the way back from the changed time to the real one.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ActedExtinction

/// A season with more stages, which nobody enters. Each of their individuals is of the others by some `chances`, or gone.
let private withFounders (chances: float[][]) (season: Season) : Season =
    let extra, rows, columns = chances.Length, season.Births.Rows, season.Births.Columns
    let fits = chances[0].Length = columns
    let widened (matrix: Matrix) =
        let mixed = chances |> Array.map (fun own -> if fits then Dense.apply matrix own else Array.zeroCreate rows)
        Matrix.init (rows + extra) (columns + extra) (fun row column ->
            if row >= rows then 0.0
            elif column < columns then matrix[row, column]
            else mixed[column - columns][row])
    let padded (stage: int, own: float[]) = stage, Array.append own (Array.zeroCreate extra)
    {
        season with
            Stages = Array.append season.Stages (Array.init extra (fun index -> "founder " + string<int>(index + 1)))
            Births = widened season.Births
            Survival = widened season.Survival
            Founders =
                Array.append
                    season.Founders
                    (if fits then chances |> Array.mapi (fun index own -> columns + index, own) else [||])
                |> Array.map padded
    }

/// The model whose first individuals have met some moves, and the chance that those leave nobody.
let private afterMoves (moves: StateMove[]) (model: LinearModel) (succession: Succession) : LinearModel * float =
    let population, present = model.Start.Population, Graph.positives model.Start.Population
    let shares = ActionEffects.onRows moves (Dense.identity population.Length)
    let chances = present |> Array.map (fun stage -> Dense.apply shares (Vec.unit population.Length stage))
    let founded =
        match succession with
        | Succession.Cycle seasons -> Succession.Cycle(Array.map (withFounders chances) seasons)
        | Succession.Random(years, chain) ->
            Succession.Random(
                [| for year in years -> { year with Seasons = Array.map (withFounders chances) year.Seasons } |],
                chain
            )
        | Succession.Periodic _
        | Succession.Switched _ -> invalidArg (nameof succession) "Only discrete time has founders."
    let counts = Array.map (Array.get population) present
    {
        model with
            Dynamics = Dynamics.Matrices founded
            Start = { model.Start with Population = Array.append (Array.zeroCreate population.Length) counts }
    },
    Array.fold2 (fun all own count -> all * max 0.0 (1.0 - Vec.sum own) ** count) 1.0 chances counts

let private ofSteps
    (solve: float list -> LinearModel -> ExtinctionParts)
    (times: float list)
    (actions: ActionSchedule)
    (model: LinearModel)
    : ExtinctionParts =
    match model.Dynamics.Succession with
    | Some succession when actions.AtStart.Length > 0 ->
        let moves =
            actions.AtStart
            |> Array.map (Array.get (actions.Among (Succession.stagesFrom model.Start succession).[0]))
        let founded, emptied = afterMoves moves model succession
        let found = solve times founded
        // The founders count as alive until the first step.
        let less (estimate: Estimate) = {
            estimate with
                Value = estimate.Value - emptied
                Error = estimate.Error + Estimate.Epsilon
        }
        {
            found with
                MeanTime = lazy (Answer.map less found.MeanTime.Value)
                Survival =
                    lazy
                        (List.map2
                            (fun time chance -> if time < 1.0 then less chance else chance)
                            times
                            found.Survival.Value)
        }
    | _ -> solve times model

let private ofChangedTime
    (settings: Settings)
    (solve: float list -> LinearModel -> ExtinctionParts)
    (times: float list)
    (acted: ActedModel)
    : ExtinctionParts =
    let found, model = solve (List.map acted.Elapsed times) acted.Linear, acted.Linear
    // The two times never differ by more than the stretches that are inserted in one period.
    let inserted = acted.Paces |> Array.sumBy (fun (from, until, pace) -> if pace = 0.0 then until - from else 0.0)
    let meanTime () =
        match model.Dynamics.Succession, found.Rate.Value with
        | Some(Succession.Periodic periodic), Known rate when rate.Value + rate.Error < 0.0 ->
            Known(SeasonalMeanTime.paced settings (PeriodicBranching.ofPeriodic periodic model.Start) acted.Paces rate)
        | _ ->
            found.MeanTime.Value
            |> Answer.map (fun time ->
                if time.Value < infinity then { time with Error = time.Error + inserted } else time)
    { found with MeanTime = lazy (meanTime ()) }

/// `solve` gives the parts of a model without actions, at some times.
let parts
    (settings: Settings)
    (solve: float list -> LinearModel -> ExtinctionParts)
    (times: float list)
    (written: LinearModel)
    : ExtinctionParts =
    let acted = LastingShares.enter written
    if LastingShares.changesTime written then
        ofChangedTime settings solve times acted
    else
        ofSteps solve times written.Actions acted.Linear
