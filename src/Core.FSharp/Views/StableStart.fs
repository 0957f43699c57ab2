/// A start at the stable structure of the mean matrix.
[<RequireQualifiedAccess>]
module internal PopFun.Core.StableStart

/// Enough squarings for two rates that differ in the twelfth digit to part.
[<Literal>]
let private Squarings = 48

/// Where a population that is spread over all stages tends. Adding a multiple of the identity stops it from cycling.
let private dominant (matrix: Matrix) : float[] =
    let scaled (power: Matrix) =
        Dense.scale (1.0 / max 1e-300 (Vec.maxAbs power.Cells)) power
    let shift = max (0.5 * (Perron.spectralBound matrix |> _.Value |> abs)) (1e-9 * Dense.norm matrix) + 1e-300
    let lowest = Seq.min (Seq.init matrix.Rows (fun stage -> min 0.0 matrix[stage, stage]))
    let structure (power: Matrix) = Vec.shares (Dense.apply power (Vec.ones matrix.Rows))
    let rec square (power: Matrix) (left: int) =
        let next = scaled (Dense.multiply power power)
        if
            left = 0
            || Array.forall2 (fun one other -> abs (one - other) <= 1e-14 * other) (structure power) (structure next)
        then
            structure next
        else
            square next (left - 1)
    square (scaled (Dense.addScaled (shift - lowest) (Dense.identity matrix.Rows) matrix)) Squarings

let private mean (parts: (float * Matrix) seq) : Matrix =
    parts |> Seq.map (fun (weight, matrix) -> Dense.scale weight matrix) |> Seq.reduce Dense.add

let private product (seasons: Season[]) : Matrix = seasons |> Array.map _.Whole |> Dense.inTurn

/// The mean matrix of a step in each environment.
let private meanSteps (variation: Variation option) (typical: Season[][]) : Matrix[] =
    match variation with
    | Some found when found.HasLaws ->
        let ofNodes (at: float[] -> Season[]) (nodes: LawNode[]) =
            mean [ for node in nodes -> node.Weight, product (at node.Values) ]
        Array.map2 ofNodes (StepRates.seasons found) (LawNodes.forMeans (LawNodes.plan found))
    | _ -> Array.map product typical

let private overTime (pieces: Piece[]) (rates: Piece -> FormulaMatrix) : (float * Matrix) list = [
    for piece in pieces do
        let at, width = FormulaMatrix.compile (rates piece), piece.Until - piece.From
        for share, weight in Quadrature.gauss 16 -> weight * width, at (piece.From + share * width)
]

let private ofPeriodic (model: Periodic) : (float * Matrix) list =
    overTime model.Pieces (fun piece -> model.Environments[piece.Environment].Whole)

let private meanMatrix (variation: Variation option) (start: Start) (dynamics: Dynamics) : Matrix =
    match dynamics with
    | Dynamics.Matrices(Succession.Cycle seasons) ->
        let steps, first = meanSteps variation (Array.map Array.singleton seasons), defaultArg start.Environment 0
        Dense.inTurn (Array.append steps[first..] steps[.. first - 1])
    | Dynamics.Matrices(Succession.Random(years, chain)) ->
        let shares = variation |> Option.fold (fun typical found -> LawNodes.meanChain found typical) chain
        mean (Seq.zip shares.Stationary (meanSteps variation (years |> Array.map _.Seasons)))
    | Dynamics.Matrices(Succession.Periodic model) -> mean (ofPeriodic model)
    | Dynamics.Matrices(Succession.Switched model) ->
        let averaged (grid: FormulaMatrix) =
            mean (overTime (CutPeriod.orUnit model.Seasons).Pieces (fun _ -> grid))
        mean (
            Seq.zip (Chain.stationary (averaged model.Switching)) (model.Environments |> Seq.map (_.Whole >> averaged))
        )
    | Dynamics.RandomPeriods periods -> mean (Seq.collect ofPeriodic periods)
    | Dynamics.Ages _
    | Dynamics.Pulses _ -> Dense.identity 1

let isAsked (blueprint: Blueprint) : bool = blueprint.Start.Population |> Option.exists _.IsStable

/// The model with its starting total spread over the stages.
let spread (model: LinearModel) : Result<LinearModel, Problem list> =
    Variation.attempt (fun () ->
        let shares =
            match model.Variation, model.Dynamics.Succession with
            | Some({ Ratios = Some ratios } as variation), Some succession ->
                RatioMap(variation, ratios).Balanced(succession, model.Start)
            | _ ->
                let lasting =
                    model.Variation |> Option.fold (fun _ found -> (Unrolled.create model found).Linear) model
                dominant (meanMatrix lasting.Variation lasting.Start lasting.Dynamics)
        let total = Vec.sum model.Start.Population
        // Whole multiples of the total's last digit add up without rounding, so no path starts just under it.
        let digit = System.Math.BitIncrement total - total
        let sizes = shares |> Array.map (fun share -> round (total * share / digit) * digit)
        let largest = System.Array.IndexOf(sizes, Array.max sizes)
        sizes[largest] <- total - Vec.sum (Array.removeAt largest sizes)
        { model with Start = { model.Start with Population = sizes } })

/// For questions about individuals, a stable start is rounded to whole ones by the largest remainders.
let inWholeNumbers (model: LinearModel) : LinearModel =
    let sizes = model.Start.Population
    let total = Vec.sum sizes
    if isAsked model.Blueprint && abs (total - round total) <= 1e-12 * total then
        let whole = Array.map floor sizes
        let order = Array.init sizes.Length id |> Array.sortBy (fun stage -> whole[stage] - sizes[stage], stage)
        for stage in Array.truncate (int (round total - Vec.sum whole)) order do
            whole[stage] <- whole[stage] + 1.0
        { model with Start = { model.Start with Population = whole } }
    else
        model
