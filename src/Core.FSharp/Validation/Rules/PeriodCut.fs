/// Finds a sine or a series that the period cuts off, as a period of 12 does a cosine of 365 days. The rate then jumps
/// as each period ends, which is seldom meant. Under `mod`, t says that it is.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PeriodCut

/// A jump is refused when it is over this share of the rate's range.
[<Literal>]
let private LargestJump = 0.01

[<Literal>]
let private Samples = 256

let rec private hasFreeTime (expr: Expr) : bool =
    match expr with
    | Expr.Binary(Binary.Mod, _, _) -> false
    | _ -> expr.IsTime || List.exists hasFreeTime (Expr.operands expr)

/// Whether a node is a sine, a cosine or a series of t. A record of several periods is meant to be cut into them.
let private isWave (drawsPeriods: bool) (period: float) (node: Expr) : bool =
    match node with
    | Expr.Unary((Unary.Sin | Unary.Cos), operand) -> hasFreeTime operand
    | Expr.Lookup(series, operand) -> not (drawsPeriods && series.Period > period) && hasFreeTime operand
    | _ -> false

let private at (time: float) (formula: Expr) : Expr =
    Expr.rewrite (fun node -> if node.IsTime then Expr.Number time else node) formula

/// A formula's values as the period ends and as it begins, at some age, where they differ because a wave does not repeat.
let private jump (isCut: Expr -> bool) (period: float) (ages: float[]) (formula: Expr) : (float * float) option =
    let instant, value = 1e-9 * period, Expr.compile formula
    // Just before time 0, a wave that repeats has the value with which it ends the period.
    let repeating =
        formula |> Expr.rewrite (fun node -> if isCut node then at -instant node else node) |> Expr.compile
    let ofAge (age: float) =
        let last, first = value.Invoke(period - instant, age), value.Invoke(instant, age)
        let size = min (abs (last - first)) (abs (last - repeating.Invoke(period - instant, age)))
        let range () =
            let inside =
                Vec.init Samples (fun index -> value.Invoke(period * (float index + 0.382) / float Samples, age))
            let values = Array.append [| first; last |] inside
            Array.max values - Array.min values
        if size > 1e-9 * (abs first + abs last) && size > LargestJump * range () then
            Some(last, first)
        else
            None
    Array.tryPick ofAge ages

let rec private wavesIn (isCut: Expr -> bool) (expr: Expr) : Expr list =
    if isCut expr then [ expr ] else List.collect (wavesIn isCut) (Expr.operands expr)

/// The seasons of a cycle jump anyway, so there only a wave that runs through the first and the last counts.
let private ofCycle (isCut: Expr -> bool) (seasons: Expr list[]) : Expr list =
    if seasons.Length = 1 then
        seasons[0]
    else
        let opening = System.Collections.Generic.HashSet(List.collect (wavesIn isCut) seasons[0], Factors.comparer)
        Array.last seasons |> List.filter (wavesIn isCut >> List.forall opening.Contains)

/// The formulas that hold as the period ends.
let private formulasOf (isCut: Expr -> bool) (isCycle: bool) (model: Model) : Expr list =
    let ofEnvironments (formulas: Expr list[]) =
        if isCycle then ofCycle isCut formulas else List.concat formulas
    let ofRates = Array.map ContinuousRules.formulasOf >> ofEnvironments
    let ofChain (chain: Switched) = [ for cell in chain.Switching.Formulas -> cell.Formula ]
    match model.System with
    | WrittenSystem.Flows system ->
        ofEnvironments (system.Rates |> Array.map (_.Clocks >> List.ofArray))
        @ (match system.Environments with
           | FlowEnvironments.ByChain chain -> ofChain chain
           | FlowEnvironments.ByCalendar _
           | FlowEnvironments.ByPeriod _ -> [])
    | WrittenSystem.History _ -> []
    | WrittenSystem.Stages linear ->
        match linear.Dynamics with
        | Dynamics.Matrices(Succession.Periodic periodic) -> ofRates periodic.Environments
        | Dynamics.Matrices(Succession.Switched switched) -> ofRates switched.Environments @ ofChain switched
        | Dynamics.RandomPeriods periods -> ofRates (periods |> Array.collect _.Environments)
        | Dynamics.Ages aged -> [ aged.Fertility; aged.Mortality ]
        | Dynamics.Matrices(Succession.Cycle _ | Succession.Random _)
        | Dynamics.Pulses _ -> []

/// Ages that reach every piece of a rate, however short. Other models need only one.
let private agesOf (period: float) (model: Model) (formula: Expr) : float[] =
    match model.System with
    | WrittenSystem.Stages { Dynamics = Dynamics.Ages aged } ->
        let stops = Breakpoints.stops 0.0 aged.Oldest [ at ((1.0 - 1e-9) * period) formula ]
        Array.append (Vec.init 33 (fun index -> aged.Oldest * float index / 32.0)) stops
        |> Array.sort
        |> Array.pairwise
        |> Array.map (fun (younger, older) -> 0.5 * (younger + older))
    | WrittenSystem.Stages _
    | WrittenSystem.History _
    | WrittenSystem.Flows _ -> [| 0.0 |]

let find (model: Model) : Problem option =
    let blueprint = model.Blueprint
    match blueprint.Period, blueprint.Period |> Option.map (fun term -> model.Symbols.Bind term.Formula) with
    | Some written, Some(Expr.Number period) ->
        let isCut = isWave blueprint.DrawsPeriods.IsSome period
        let isCycle =
            match blueprint.Body with
            | Body.Matrices plan -> plan.Switching.IsCycle
            | Body.Age _
            | Body.Pulses _ -> false
        formulasOf isCut isCycle model
        |> List.filter (Expr.exists isCut)
        |> List.tryPick (fun formula -> jump isCut period (agesOf period model formula) formula)
        |> Option.map (fun (last, first) ->
            Problem.at
                written.Place
                ("The period "
                 + Show.number period
                 + " cuts off a sine or a series, so a rate jumps from "
                 + Show.number (abs last)
                 + " to "
                 + Show.number (abs first)
                 + " as each period ends.")
                ("Check `period` and the unit of t. If the jump is meant, write mod(t, "
                 + Show.number period
                 + ") in place of t."))
    | _ -> None

let refuse (model: Model) : Model =
    match find model with
    | Some problem -> {
        model with
            Refusals = model.Refusals @ [ problem ]
            Notes = model.Notes |> List.filter (fun note -> note.Code <> "not-periodic")
      }
    | None -> model

/// The same model with mod(t, period) for every t, which says that the cut is meant.
let speltOut (period: Term) (blueprint: Blueprint) : Blueprint =
    let wrapped = Expr.Binary(Binary.Mod, Expr.Name "t", period.Formula)
    BlueprintRates.map (Expr.rewrite (fun node -> if node = Expr.Name "t" then wrapped else node)) blueprint
