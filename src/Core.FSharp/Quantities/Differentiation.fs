/// The derivatives of any key: by a formula where it has one, and else by differences in the parameters.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Differentiation

open System.Collections.Generic

/// With S the gradient of the rate at the critical model and D its derivative in the log of births, ∂R0 = R0 S / D.
let private conversion
    (row: Definition)
    (cycleLength: float option)
    (value: Estimate)
    (birthFactor: float)
    (inBirths: Slice[] -> float)
    : Conversion =
    let relative = if value.Value > 0.0 then value.Error / value.Value else 0.0
    let linear (scale: float) (doubt: float) = {
        BirthFactor = birthFactor
        Scale = (fun _ -> scale)
        Divisor = if row.IsRelative then value.Value else 1.0
        Doubt = doubt
    }
    match row.Formula with
    | Some Target.Lambda -> linear value.Value relative
    | Some Target.CycleGrowth -> linear (value.Value * defaultArg cycleLength 1.0) relative
    | Some(Target.R0 | Target.MeanR0) -> {
        linear 1.0 (3.0 * relative) with
            Scale = fun slices -> value.Value / inBirths slices
      }
    | _ -> linear 1.0 0.0

/// The model with one parameter moved, unless it then lacks the view that the key needs.
let private shifted
    (context: Context)
    (row: Definition)
    (name: string)
    (definition: Expr)
    (change: Expr)
    (step: float)
    : Result<Model, Problem list> =
    context.Model.Redefine name (Expr.add definition (Expr.multiply (Expr.Number step) change))
    |> Result.bind (fun moved ->
        match row.View with
        | View.Linear when not context.IsOfSites ->
            LinearView.at context.Options.At moved |> Result.map (fun _ -> moved)
        | View.Linear
        | View.Paths
        | View.RandomHosts -> Ok moved)

let private symbolsOf (context: Context) (row: Definition) : Symbols =
    match row.View with
    | View.Linear -> context.Linear.Symbols.Value
    | View.Paths
    | View.RandomHosts -> context.Model.Symbols

/// The one side, 1 or -1, on which a model is still valid after a tiny step. None unless it stands at such a bound.
let private openSide (at: float -> Result<Model, Problem list>) : float option =
    match List.filter ((*) 1e-5 >> at >> Result.isOk) [ 1.0; -1.0 ] with
    | [ side ] -> Some side
    | _ -> None

/// The derivative as parameter `name` moves from its `definition` by multiples of `change`. At a bound it is one-sided,
/// and the name is added to `bounded`. None where the quantity does not exist beside the point.
let private difference
    (tolerance: float option)
    (bounded: HashSet<string>)
    (context: Context)
    (row: Definition)
    (value: Estimate)
    (name: string)
    (definition: Expr)
    (change: Expr)
    : Estimate option =
    let quiet = { context.Settings with Report = ignore }
    let at = shifted context row name definition change
    let height (step: float) =
        at step
        |> Result.bind (fun moved ->
            Evaluation.number (Evaluation.context quiet context.Question Effort.Full [ row ] moved) row)
        |> function
            | Ok(Known estimate) -> Some estimate
            | Ok found when Evaluation.isStopped row found -> raise (StoppedException())
            | _ -> None
    // A key for some stages has the slope of the whole key, with only those counted.
    let counted, within =
        match Definition.whole row with
        | whole when whole.Shape.IsNumber -> whole, Definition.wholeContext row context
        | _ -> row, context
    let slope = if counted.Name = OutbreakKeys.row.Name then OutbreakKeys.slope else RiskKeys.slope
    // The tolerance is on the derivative in the parameter, and this one is along `change`.
    let finer =
        tolerance
        |> Option.map (
            (*) (
                match change with
                | Expr.Number size -> abs size
                | _ -> 1.0
            )
        )
    let onCommonNumbers (own: Context) =
        if row.Basis.IsPaths then
            slope own value
        else
            RandomHostKeys.slope own row value finer
            |> Option.orElseWith (fun () -> WalkedSlope.slope own row value finer)
    match change, PhaseRefinement.slope within counted onCommonNumbers with
    | Expr.Number size, _ when WholeSteps.areSetBy context.Model name -> WholeSteps.slope height value (1.0 / size)
    | _, Some paired -> paired (at >> Result.toOption)
    | _, None ->
        let steps = if value.Method.IsSampled then [ 0.04; 0.004 ] else [ 2e-3; 1e-5 ]
        let oneSided (side: float) =
            bounded.Add name |> ignore
            // A rate of 0 has no scale of its own, so the step is the one that leaves the least error.
            (if value.Method.IsSampled then steps else [ 2e-3; 1e-4; 1e-6; 1e-8 ])
            |> List.choose (fun step -> Slope.tryOneSided height value (side * step))
            |> List.sortBy _.Error
            |> List.tryHead
        List.tryPick (Slope.tryCentral height) steps
        |> Option.orElseWith (fun () -> Option.bind oneSided (openSide at))

let private blankOf (row: Definition) (value: Estimate) : SensitivityResult = {
    Key = row.Name
    Value = value
    Environments = []
    Overall = []
    MeanAndSpread = None
    Parameters = []
    ByPhase = []
    Switching = None
    Age = []
    Ranking = []
    Flows = []
    Groups = []
    Links = []
    Elements = []
    Method = value.Method
    Converged = true
    Warnings = []
}

[<Literal>]
let private MostPhases = 1000

/// The edges of the equal parts of the period that `Phases` asks for.
let private phaseEdges (question: Question) (model: Model) : Result<float[], Problem list> =
    let outline = Outline.ofModel model
    match question.Parts.Phases, outline.Period with
    | None, _ -> Ok [||]
    | Some count, _ when count < 1 || count > MostPhases ->
        Problem.fail "`Phases`" (string<int> count + " is not between 1 and 1000.") "Give a number of parts such as 12."
    | Some count, Some period when not (outline.IsDiscrete || outline.IsPulsed) ->
        Ok(Vec.init (count + 1) (fun index -> period * (float index / float count)))
    | Some _, _ ->
        Problem.fail
            "`Phases`"
            "Only a seasonal model in continuous time has times of the year."
            "Leave the option out. In a cycle, each season has its own derivatives anyway."

/// The derivatives, and their largest error.
let private derive
    (settings: Settings)
    (bounded: HashSet<string>)
    (context: Context)
    (row: Definition)
    (value: Estimate)
    : SensitivityResult * float =
    let solver, blank = lazy (Context.growthSolver context), blankOf row value
    let isReproduction = row.Formula |> Option.exists (fun target -> target.IsR0 || target.IsMeanR0)
    let birthFactor = if isReproduction && value.Value > 0.0 then 1.0 / value.Value else 1.0
    let convert, moved =
        conversion row (row.Formula |> Option.bind (fun _ -> solver.Value.CycleLength)) value birthFactor,
        difference
            settings.Tolerance
            bounded
            (if row.Basis.IsPaths then context.With(settings, context.Effort, None) else context)
            row
            value
    let divisor, edges =
        (convert (fun _ -> 1.0)).Divisor, phaseEdges context.Question context.Model |> Result.defaultValue [||]
    let phasesByDifferences () =
        Parameters.byPhase edges (symbolsOf context row) divisor (fun _ -> None) moved ()
    // Rates that depend on ratios of sizes make no one matrix to differentiate, and nor do sampled scores.
    let formula =
        row.Formula
        |> Option.filter (fun _ ->
            context.Variation |> Option.forall _.Ratios.IsNone && not (LawRefinement.lacksChain context))
        |> Option.map (fun target -> target, context.Linear.Dynamics)
    let line (name: string) (definition: Expr) (change: Expr) (step: float) =
        if WholeSteps.areSetBy context.Model name then
            None
        else
            Result.toOption (shifted context row name definition change step)
    match formula, LawRefinement.lawsOf context with
    | Some _, _ when context.IsOfSites && (divisor = 0.0 || System.Double.IsInfinity value.Value) ->
        {
            blank with
                Parameters = [ for name, _ in (symbolsOf context row).Definitions -> name, None ]
        },
        0.0
    | Some _, _ when context.IsOfSites -> SiteSensitivity.run settings context convert (line, moved) bounded blank
    | Some(target, Dynamics.Matrices _), Some laws ->
        LawSensitivity.run
            context.Model
            (LawQuadrature.create settings Effort.Full context.Linear laws)
            target
            convert
            moved
            blank
    | Some(target, Dynamics.Matrices _), None ->
        MatrixSensitivity.run
            settings
            target
            edges
            (MatrixSensitivity.asWritten context.Written solver.Value.Classes.Value)
            birthFactor
            convert
            moved
            blank
    | Some(_, Dynamics.Ages aged), _ when System.Double.IsFinite value.Value && divisor <> 0.0 ->
        AgeSensitivity.run context.Linear aged birthFactor convert moved { blank with ByPhase = phasesByDifferences () }
    | Some(_, (Dynamics.RandomPeriods _ | Dynamics.Ages _ | Dynamics.Pulses _)), _
    | None, _ ->
        let symbols = LawSensitivity.symbols context.Variation (symbolsOf context row)
        let named = [
            for name, derivative in Parameters.plan symbols divisor (fun _ -> None) moved -> name, derivative ()
        ]
        let nothingToMove = {
            Code = "no-parameters"
            Message =
                "There is no formula for the derivatives of "
                + row.Label
                + " in the cells, and the model has no parameters. Name the rates that interest you under `parameters`."
        }
        {
            blank with
                Parameters = named
                ByPhase = phasesByDifferences ()
                Method = Method.Differences
                Warnings =
                    if named.IsEmpty && formula |> Option.forall (snd >> _.IsRandomPeriods) then
                        [ nothingToMove ]
                    else
                        []
        },
        Parameters.worst named

/// Names the parameters whose derivatives are one-sided, or over whole steps. A formula meets no bound, so those at
/// 0 or 1 are tried.
let private oneSidedNote
    (context: Context)
    (row: Definition)
    (factors: Set<string>)
    (bounded: HashSet<string>)
    (found: SensitivityResult)
    : Warning list =
    let symbols = symbolsOf context row
    let exists = found.Parameters |> List.filter (snd >> Option.isSome) |> List.map fst |> Set.ofList
    let isAtBound (name: string, definition: Expr) =
        let fails (step: float) =
            Result.isError (shifted context row name definition Expr.one step)
        bounded.Contains name && not (factors.Contains name)
        || match symbols.Bind definition with
           | Expr.Number 0.0 -> fails -1e-5
           | Expr.Number 1.0 -> not (factors.Contains name) && fails 1e-5
           | _ -> false
    let timings, others =
        symbols.Definitions
        |> List.filter (fst >> exists.Contains)
        |> List.partition (fst >> WholeSteps.areSetBy context.Model)
    let note (code: string) (opening: string, ending: string) (names: (string * Expr) list) : Warning list =
        if names.IsEmpty then
            []
        else
            [ { Code = code; Message = opening + Say.list (List.map fst names) + ending } ]
    note
        "one-sided"
        ("The model allows a change in only one direction of ", ", so the derivative is that on this side.")
        (List.filter isAtBound others)
    @ note
        "whole-steps"
        ("Actions come at whole steps, so the derivative in ", " is the mean change when it is 1 more or 1 less.")
        timings

let private conclude
    (settings: Settings)
    (remarks: Warning list)
    (found: SensitivityResult, worst: float)
    : SensitivityResult =
    let value = found.Value
    let judged = Work.judge settings { value with Error = worst; Converged = found.Converged }
    let undefined = found.Parameters |> List.filter (snd >> Option.isNone) |> List.map fst
    {
        found with
            Converged = judged.Converged && value.Converged
            Warnings = [
                yield! found.Warnings
                yield! Work.shortfalls [ "The quantity", value; "A sensitivity", judged ]
                if found.Warnings.IsEmpty && not undefined.IsEmpty then
                    {
                        Code = "no-derivative"
                        Message =
                            "There is no derivative in "
                            + String.concat ", " undefined
                            + ": the model has a corner, a jump or a boundary there."
                    }
                yield! remarks
            ]
    }

/// `factors` are parameters that the caller has added to the model, and that have no bounds to warn of.
let withFactors
    (factors: Set<string>)
    (settings: Settings)
    (question: Question)
    (asked: Definition)
    (model: Model)
    : Result<SensitivityResult, Problem list> =
    let row = RandomHostKeys.resolve (Evaluation.context settings question Effort.Full [] model) asked
    // An error that passes into every derivative must be well under the tolerance.
    let isScaled =
        not (row.Basis.IsPaths || row.View.IsRandomHosts)
        && row.Formula |> Option.forall (fun target -> target.IsR0 || target.IsLambda)
    let inner = {
        settings with
            Tolerance =
                settings.Tolerance
                |> Option.filter (fun _ -> isScaled || row.View.IsRandomHosts)
                |> Option.map (fun tolerance -> tolerance / (if isScaled then 50.0 else 5.0))
    }
    // The derivatives in every cell need the one matrix.
    let context =
        Evaluation.context inner (Question.asOverview question) Effort.Full [ row ] model
        |> fun own -> if row.Formula.IsSome && not (SiteSensitivity.serves row model) then own.Dense() else own
    let stopped (value: Estimate) = {
        blankOf row value with
            Converged = false
            Warnings = [ Stop.reason "the derivatives" ]
    }
    phaseEdges question model
    |> Result.bind (fun _ -> Evaluation.number context row)
    |> Result.bind (fun found ->
        match found with
        | Known estimate ->
            let value = {
                estimate with
                    Converged = estimate.Converged || inner.Tolerance.IsSome && estimate.Error <= Work.aim settings
            }
            let bounded = HashSet<string>()
            let remarks (found: SensitivityResult) =
                Stop.attempt settings (fun () -> oneSidedNote context row factors bounded found)
                |> Option.defaultValue []
                |> fun bounds -> bounds @ Evaluation.remarks context [ row ]
            Stop.attempt settings (fun () -> derive settings bounded context row value)
            |> Option.map (fun (found, worst) -> conclude settings (remarks found) (found, worst))
            |> Option.defaultWith (fun () -> stopped value)
            |> Ok
        | _ when Evaluation.isStopped row found -> Ok(stopped Stop.unknown)
        | _ -> Error [ Evaluation.lacking row found ])

let run
    (settings: Settings)
    (question: Question)
    (row: Definition)
    (model: Model)
    : Result<SensitivityResult, Problem list> =
    withFactors Set.empty settings question row model
