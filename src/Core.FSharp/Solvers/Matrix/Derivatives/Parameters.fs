/// Derivatives in a model's named parameters: by the chain rule through its formulas (the lower-level sensitivities of
/// Caswell 2001, chapter 9), or by extrapolated differences where that does not apply.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Parameters

/// The change in the quantity as a parameter moves along a bound `seed`, which is `change` before binding.
/// A difference needs a step of the parameter's own `size`.
let private moving
    (symbols: Symbols)
    (analytic: (Expr -> Expr option) -> ('G -> Estimate) option)
    (difference: string -> Expr -> Expr -> Estimate option)
    (name: string, definition: Expr)
    (seed: Expr)
    (change: Expr)
    (size: float)
    : 'G -> Estimate option =
    analytic (Tangent.along symbols name seed)
    |> Option.map (fun formula -> formula >> Some)
    |> Option.defaultWith (fun () ->
        let found =
            difference name definition (Expr.multiply (Expr.Number size) change)
            |> Option.map (Estimate.scale (1.0 / size))
        fun _ -> found)

/// For each parameter, a way to get its derivative from a gradient of type 'G. `analytic` turns the derivative of formulas
/// into such a way; where it has none, `difference` is taken instead, once.
let plan
    (symbols: Symbols)
    (divisor: float)
    (analytic: (Expr -> Expr option) -> ('G -> Estimate) option)
    (difference: string -> Expr -> Expr -> Estimate option)
    : (string * ('G -> Derivative option)) list =
    let ofParameter (name: string, definition: Expr) =
        let bound = symbols.Bind definition
        let along = moving symbols analytic difference (name, definition)
        let derivative =
            match bound with
            // One that the dynamics hold by name alone may have another value in each environment.
            | Expr.Number value when definition.IsNumber || not (List.contains (Expr.Name name) symbols.Others) ->
                let shift = along Expr.one Expr.one (if value = 0.0 then 1.0 else abs value)
                shift
                >> Option.bind (fun slope -> Tables.derivative slope.Value (value * slope.Value / divisor) slope.Error)
            | _ ->
                let shift, scaling = along Expr.one Expr.one 1.0, along bound definition 1.0
                fun gradient ->
                    match shift gradient, scaling gradient with
                    | Some slope, Some whole when not (System.Double.IsNaN whole.Value) ->
                        Tables.derivative slope.Value (whole.Value / divisor) slope.Error
                    | _ -> None
        name, derivative
    List.map ofParameter symbols.Definitions

/// As `plan`, when each parameter changes in proportion between two `edges` of the period and nowhere else.
let byPhase
    (edges: float[])
    (symbols: Symbols)
    (divisor: float)
    (analytic: (Expr -> Expr option) -> ('G -> Estimate) option)
    (difference: string -> Expr -> Expr -> Estimate option)
    : 'G -> PhaseDerivatives list =
    let ofPhase (from: float, until: float) =
        let during (formula: Expr) =
            let until = Expr.choose Comparison.Less Expr.Time (Expr.Number until) formula Expr.zero
            Expr.choose Comparison.Less Expr.Time (Expr.Number from) Expr.zero until
        from,
        [
            for name, definition in symbols.Definitions ->
                name,
                moving
                    symbols
                    analytic
                    difference
                    (name, definition)
                    (during (symbols.Bind definition))
                    (during definition)
                    1.0
        ]
    let phases = Array.pairwise edges |> Array.map ofPhase
    let elasticity (found: Estimate option) =
        found
        |> Option.map (Estimate.scale (1.0 / divisor))
        |> Option.filter (fun share -> System.Double.IsFinite share.Value)
    fun gradient -> [
        for time, parameters in phases ->
            PhaseDerivatives(time, [ for name, share in parameters -> name, elasticity (share gradient) ])
    ]

/// The largest error among the derivatives that exist.
let worst (named: (string * Derivative option) list) : float =
    named |> List.choose snd |> List.fold (fun largest derivative -> max largest derivative.Error) 0.0
