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
let meanSteps (variation: Variation option) (typical: Season[][]) : Matrix[] =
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

/// The mean matrix of a cycle, or of a random step, that a crowded population of given numbers meets.
let private crowdedMatrix (variation: Variation) (start: Start) (succession: Succession) : float[] -> Matrix =
    let seasons, count = StepRates.seasons variation, variation.Steps.Length
    let nodes =
        if variation.HasLaws then
            LawNodes.forMeans (LawNodes.plan variation)
            |> Array.map (Array.map (fun node -> node.Weight, node.Values))
        else
            Array.create count [| 1.0, NearBound.widened variation (Variation.typical variation) |]
    let step (population: float[]) (environment: int) =
        let at (values: float[]) =
            let sized = Array.copy values
            for index, (_, weights) in Array.indexed variation.Sizes do
                sized[variation.Laws.Length + index] <- Vec.dot weights[environment] population
            product (seasons[environment] sized)
        mean [ for weight, values in nodes[environment] -> weight, at values ]
    match succession with
    | Succession.Random(_, chain) ->
        let shares = (LawNodes.meanChain variation chain).Stationary
        fun population -> mean (Seq.zip shares (Seq.init count (step population)))
    | _ ->
        let first = defaultArg start.Environment 0
        fun population ->
            let next (sofar: Matrix) (phase: int) =
                Dense.multiply (step (Dense.apply sofar population) ((first + phase) % count)) sofar
            Seq.fold next (step population first) (seq { 1 .. count - 1 })

/// The structure that keeps itself at the size of the start, where some rate is higher there than in a rare population.
/// Under a quota or an Allee effect a rare population may have no adults, or no young. `sized` scales shares to the start.
let private atOwnSize (sized: float[] -> float[]) (rare: Matrix) (matrixAt: float[] -> Matrix) : float[] option =
    let even = Vec.shares (Vec.ones rare.Rows)
    let rec settle (shares: float[]) (left: int) =
        let next = dominant (matrixAt (sized shares))
        if left = 0 || Vec.maxAbs (Array.map2 (-) next shares) <= 1e-14 then
            next
        else
            settle (Array.map2 (fun one other -> 0.5 * (one + other)) shares next) (left - 1)
    if Array.exists2 (fun own least -> own > least * (1.0 + 1e-9)) (matrixAt (sized even)).Cells rare.Cells then
        Some(settle even 200)
    else
        None

let private structure (sized: float[] -> float[]) (model: LinearModel) : float[] =
    match model.Variation, model.Dynamics.Succession with
    | Some({ Ratios = Some ratios } as variation), Some succession ->
        RatioMap(variation, ratios).Balanced(succession, model.Start)
    | _ ->
        let lasting = model.Variation |> Option.fold (fun _ found -> (Unrolled.create model found).Linear) model
        let rare = meanMatrix lasting.Variation lasting.Start lasting.Dynamics
        match lasting.Variation, lasting.Dynamics.Succession with
        | Some variation, Some succession when variation.Sizes.Length > 0 && rare.Rows > 1 ->
            // An impossible rate at that size is for the paths to report.
            Variation.attempt (fun () -> atOwnSize sized rare (crowdedMatrix variation lasting.Start succession))
            |> Result.defaultValue None
        | _ -> None
        |> Option.defaultWith (fun () -> dominant rare)

let private startingStages (model: LinearModel) : string[] =
    match model.Dynamics with
    | Dynamics.Matrices(Succession.Cycle seasons) -> seasons[defaultArg model.Start.Environment 0].Stages
    | Dynamics.Matrices(Succession.Random(years, _)) -> years[0].Seasons[0].Stages
    | Dynamics.Matrices(Succession.Periodic periodic) -> periodic.Stages
    | Dynamics.Matrices(Succession.Switched switched) -> switched.Stages
    | Dynamics.RandomPeriods periods -> periods[0].Stages
    | Dynamics.Ages _
    | Dynamics.Pulses _ -> [||]

/// The stages that the starting total counts, and the others.
let private countedAndOthers (model: LinearModel) : int[] * int[] =
    let stages, names = Array.init model.Start.Population.Length id, startingStages model
    match model.Blueprint.Start.Population with
    | Some(PopulationPlan.Stable(_, (_ :: _ as chosen))) when stages.Length > 1 ->
        Array.partition (Array.get (Selector.mask names chosen)) stages
    | _ -> stages, [||]

/// The model with its starting total spread by some shares. `find` gives those, from a function that scales any to the start.
let spreadBy (find: (float[] -> float[]) -> float[]) (model: LinearModel) : Result<LinearModel, Problem list> =
    let counted, total = fst (countedAndOthers model), Vec.sum model.Start.Population
    let shareOf (shares: float[]) = counted |> Array.sumBy (Array.get shares)
    let sized (shares: float[]) = Vec.scale (total / max 1e-15 (shareOf shares)) shares
    let scaled (shares: float[]) =
        let sizes, digit = sized shares, System.Math.BitIncrement total - total
        // Whole multiples of the total's last digit add up without rounding, so no path starts just under it.
        for stage in counted do
            sizes[stage] <- round (sizes[stage] / digit) * digit
        let largest = counted |> Array.maxBy (Array.get sizes)
        sizes[largest] <- total - (counted |> Array.sumBy (fun stage -> if stage = largest then 0.0 else sizes[stage]))
        if shareOf shares > 1e-12 then
            Ok { model with Start = { model.Start with Population = sizes } }
        else
            Problem.fail
                "initial.of"
                "The stable structure has nobody in these stages, so they cannot set the size of the others."
                "Name other stages, or give the `population`."
    Variation.attempt (fun () -> find sized) |> Result.bind scaled

/// The model with its starting total spread over the stages.
let spread (model: LinearModel) : Result<LinearModel, Problem list> =
    spreadBy (fun sized -> structure sized model) model

/// For questions about individuals, a stable start is rounded to whole ones by the largest remainders. The stages that
/// it counts keep their total.
let inWholeNumbers (model: LinearModel) : LinearModel =
    let sizes, (counted, others) = model.Start.Population, countedAndOthers model
    let total = counted |> Array.sumBy (Array.get sizes)
    if isAsked model.Blueprint && abs (total - round total) <= 1e-12 * total then
        let whole = Array.map floor sizes
        for stages in [ counted; others ] do
            let left = stages |> Array.sumBy (fun stage -> sizes[stage] - whole[stage])
            let order = stages |> Array.sortBy (fun stage -> whole[stage] - sizes[stage], stage)
            for stage in Array.truncate (int (round left)) order do
                whole[stage] <- whole[stage] + 1.0
        { model with Start = { model.Start with Population = whole } }
    else
        model
