/// Sensitivities and elasticities of a matrix model, in discrete or continuous time (Caswell 2001, chapter 9; Bacaër
/// 2009). Each quantity's derivatives follow from the gradient of a growth rate, those of R0 by the implicit function
/// theorem.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MatrixSensitivity

open System

/// A Markov chain with a row for every environment, since each row has derivatives of its own.
let private ungrouped (decomposed: DecomposedModel) : DecomposedModel =
    match decomposed.Succession, decomposed.Model.Symbols.Value.Switching with
    | Succession.Random(years, chain), Some written when written.Numbers.Rows > 1 ->
        let rows = {
            chain with
                Rows = Array.init chain.Count chain.After
                RowOf = Array.init chain.Count id
        }
        DecomposedModel.create decomposed.Model (Succession.Random(years, rows))
    | (Succession.Cycle _ | Succession.Random _ | Succession.Periodic _ | Succession.Switched _), _ -> decomposed

/// Cuts the period at `edges` too, so that no panel of a gradient's quadrature lies across one.
let private cutAt (edges: float[]) (decomposed: DecomposedModel) : DecomposedModel =
    let inside (from: float) (until: float) =
        let margin = 1e-12 * Array.last edges
        Array.concat [
            [| from |]
            edges |> Array.filter (fun edge -> edge > from + margin && edge < until - margin)
            [| until |]
        ]
        |> Array.pairwise
    match decomposed.Succession with
    | Succession.Periodic model when edges.Length > 0 ->
        let pieces =
            model.Pieces
            |> Array.collect (fun piece -> [|
                for from, until in inside piece.From piece.Until -> { piece with From = from; Until = until }
            |])
        DecomposedModel.create decomposed.Model (Succession.Periodic { model with Pieces = pieces })
    | Succession.Switched model when edges.Length > 0 ->
        let stops =
            Array.pairwise model.Stops
            |> Array.collect (fun (from, until) -> inside from until |> Array.map snd)
        DecomposedModel.create
            decomposed.Model
            (Succession.Switched { model with Stops = Array.append [| 0.0 |] stops })
    | Succession.Cycle _
    | Succession.Random _
    | Succession.Periodic _
    | Succession.Switched _ -> decomposed

let private tie () : Warning = {
    Code = "tie"
    Message = "Two classes of stages grow at the same rate, so the derivatives in their rates do not exist."
}

/// The gradient of the rate behind a target, at the given factor on births.
let gradients
    (settings: Settings)
    (target: Target)
    (birthFactor: float)
    (decomposed: DecomposedModel)
    : Round<Gradient> seq * Warning list =
    let model, succession, lineages = decomposed.Model, decomposed.Succession, decomposed.Lineages
    let quiet = { settings with Tolerance = None }
    let ofLeader (order: float) (rate: LineageClass -> Estimate) (among: LineageClass list) =
        match
            (if among.Length = 1 then
                 [ among.Head, Estimate.exact Method.Structure 0.0 ], infinity
             else
                 Growth.leaders rate among)
        with
        | [ leader, _ ], gap -> RateGradient.rounds settings succession birthFactor order false (leader, gap), []
        | tied, _ -> Work.finished (RateGradient.ofTie succession (List.map fst tied)), [ tie () ]
    match target, succession with
    | Target.Entropy, Succession.Cycle seasons ->
        let matrices = seasons |> Array.map _.Whole
        match Demography.stableOf (Linear.PeriodicProduct matrices) lineages with
        | Known(_, _, stable) ->
            let slopes = Entropy.gradient matrices (DominantSolution.throughSeasons matrices stable)
            Work.finished {
                Versions = [| Gradient.steady slopes Gradient.noSwitching |]
                Bias = 100.0 * stable.Doubt
                Method = Method.PerronRoot
            },
            []
        | other -> Work.finished (RateGradient.ofTie succession lineages), Answer.warnings other
    | Target.ExtinctionRate, _ ->
        match Decay.ranked quiet (Decay.reached decomposed) with
        | first :: second :: _ as ranked when
            first.Rate.Value - second.Rate.Value <= first.Rate.Error + second.Rate.Error
            ->
            Work.finished (RateGradient.ofTie succession (ranked |> List.map _.Lineage)), [ tie () ]
        | ranked ->
            // At the minimum a change in θ does nothing, so the gradient is that of Λ at a fixed order.
            let theta = ranked.Head.Theta
            RateGradient.rounds
                settings
                succession
                1.0
                (max theta.Value 1e-9)
                (lineages.Length > 1)
                (ranked.Head.Lineage, infinity)
            |> Work.mapRounds (fun gradient -> {
                gradient with
                    Bias = gradient.Bias + 2.0 * theta.Error / max theta.Value 1e-3
            }),
            []
    | (Target.MeanGrowthRate | Target.MeanR0), _ ->
        ofLeader
            1.0
            (fun lineage -> MeanProcess.rate (lineage.At birthFactor))
            (LineageClass.ofMean model.Start lineages)
    | _ ->
        ofLeader
            0.0
            (LyapunovExponent.growth quiet birthFactor >> Work.upTo quiet 1e-4 (0.2 * Work.Budget))
            (LineageClass.lasting lineages)

/// Derivatives are given in the cells of the `written` model, whose `solved` form has its repeating shares in them.
let asWritten (written: LinearModel) (solved: DecomposedModel) : DecomposedModel =
    if written.Actions.HasLasting then
        DecomposedModel.create written written.Dynamics.Succession.Value
    else
        solved

/// As `gradients`, for a quantity that may be zero or infinite, and a model that may have repeating shares. `divisor` is
/// that of its elasticities.
let rec gradientsOrNone
    (settings: Settings)
    (target: Target)
    (birthFactor: float)
    (divisor: float)
    (value: Estimate)
    (decomposed: DecomposedModel)
    : Round<Gradient> seq * Warning list =
    if decomposed.Model.Actions.HasLasting then
        let acted = LastingShares.enter decomposed.Model
        let rounds, warnings =
            DecomposedModel.create acted.Linear acted.Linear.Dynamics.Succession.Value
            |> gradientsOrNone settings target birthFactor divisor value
        Work.mapRounds (Gradient.map acted.PullBack) rounds, warnings
    elif Double.IsFinite value.Value && divisor <> 0.0 && not decomposed.Lineages.IsEmpty then
        gradients settings target birthFactor decomposed
    else
        Work.finished (RateGradient.ofTie decomposed.Succession []),
        [
            {
                Code = "no-derivative"
                Message = "The quantity is zero or infinite by the model's structure, so it has no derivatives."
            }
        ]

let tableNames (target: Target) (model: LinearModel) (isDiscrete: bool) : string list = [
    if not (target.IsR0 || target.IsMeanR0) then
        "matrix"
    if model.BirthsNamed then
        "births"
        if isDiscrete then "survival" else "losses"
]

let private switchingTable
    (succession: Succession)
    (divisor: float)
    (pooled: (Slice[] -> Matrix) -> Matrix * Matrix)
    : (DerivativeTable * Matrix) option =
    let table (names: string list) (grid: FormulaMatrix) =
        let slopes, errors = pooled (Array.map _.Switching >> Tables.total)
        let share = Tables.shares pooled _.Switching slopes grid
        let cell (row: int) (next: int) =
            Tables.derivative slopes[row, next] (share row next / divisor) errors[row, next]
        Some(
            DerivativeTable("switching", (if slopes.Rows = names.Length then names else [ "any" ]), names, cell),
            errors
        )
    match succession with
    | Succession.Random(years, chain) ->
        table
            [ for year in years -> year.Name ]
            (FormulaMatrix.ofMatrix (Matrix(chain.Rows.Length, chain.Count, Array.concat chain.Rows)))
    | Succession.Switched model -> table [ for rates in model.Environments -> rates.Name ] model.Switching
    | Succession.Cycle _
    | Succession.Periodic _ -> None

let private largestFinite (values: float[]) : float =
    let mutable largest = 0.0
    for value in values do
        if value > largest && Double.IsFinite value then
            largest <- value
    largest

/// `edges` part the period into phases, or are empty. `convert` gives the conversion, from the derivative of the rate in the log of all births.
let run
    (settings: Settings)
    (target: Target)
    (edges: float[])
    (given: DecomposedModel)
    (birthFactor: float)
    (convert: (Slice[] -> float) -> Conversion)
    (difference: string -> Expr -> Expr -> Estimate option)
    (blank: SensitivityResult)
    : SensitivityResult * float =
    let decomposed, model = ungrouped (cutAt edges given), given.Model
    let succession, symbols = decomposed.Succession, model.Symbols.Value
    let parts, isDiscrete = Tables.parts succession, succession.IsDiscrete
    let allBirths =
        lazy
            (Direction.effect birthFactor {
                Direction.none with
                    Births =
                        parts
                        |> Array.mapi (fun index part ->
                            FormulaMatrix.cells part.Births |> Array.map (fun cell -> index, cell))
                        |> Array.concat
            })
    let conversion = convert (fun slices -> allBirths.Force () slices)
    let along (direction: Direction) =
        let effect = Direction.effect birthFactor direction
        fun (pooled: (Slice[] -> Matrix) -> Matrix * Matrix) ->
            let value, error = pooled (fun slices -> Matrix(1, 1, [| effect slices |]))
            Estimate.deterministic Method.PerronRoot value[0, 0] error[0, 0]
    let analytic = Direction.ofParameter isDiscrete symbols >> Option.map along
    let parameters = Parameters.plan symbols conversion.Divisor analytic difference
    let phases = Parameters.byPhase edges symbols conversion.Divisor analytic difference
    let rounds, warnings = gradientsOrNone settings target birthFactor conversion.Divisor blank.Value decomposed
    let names = tableNames target model isDiscrete
    let assemble (gradient: Gradient) =
        let pooled = Tables.pool conversion gradient
        let sheets = Array.mapi (Tables.sheet pooled) parts
        let tables = Array.map2 (Tables.ofSheet conversion names) parts sheets
        let ofEvent (index: int) (event: Event) =
            let slope = along (Direction.ofEvent index event Expr.one) pooled
            Tables.derivative
                slope.Value
                ((along (Direction.ofEvent index event event.Rate) pooled).Value / conversion.Divisor)
                slope.Error
        let environments = [
            for index, part in Array.indexed parts ->
                {
                    Environment = part.Name
                    Tables = tables[index]
                    Events = part.Events |> Array.map (ofEvent index) |> List.ofArray
                }
        ]
        let overall = if Tables.areAlike parts then Some(Tables.overall pooled sheets) else None
        let switching, named =
            switchingTable succession conversion.Divisor pooled,
            [ for name, derivative in parameters -> name, derivative pooled ]
        let errors = [|
            for sheet in Array.append sheets (Option.toArray overall) ->
                max 1.0 birthFactor * largestFinite sheet.Errors.Cells
            for _, own in Option.toList switching -> largestFinite own.Cells
            for derivative in
                List.choose
                    id
                    (List.map snd named @ List.collect (fun (own: EnvironmentDerivatives) -> own.Events) environments) ->
                derivative.Error
        |]
        let result () = {
            blank with
                Environments = environments
                Overall = overall |> Option.map (Tables.ofSheet conversion names parts[0]) |> Option.defaultValue []
                MeanAndSpread = overall |> Option.bind (MeanAndSpread.tables conversion pooled succession parts)
                Parameters = named
                ByPhase = phases pooled
                Switching = Option.map fst switching
                Ranking = Ranking.best birthFactor succession pooled (Tables.ofSheet conversion names) parts sheets
                Method = gradient.Method
                Converged = gradient.Bias < 0.5
                Warnings = warnings
        }
        result, { Estimate.exact gradient.Method blank.Value.Value with Error = Array.max errors }
    let result, worst = Work.settleOne settings snd "sensitivities" (Work.mapRounds assemble rounds)
    result (), worst.Error
