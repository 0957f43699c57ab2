/// Where the rates of a path jump as its random numbers change: at a condition on a law, at the next value of a list, or at
/// another environment. A parameter that moves those places acts through rare and large changes.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RateJumps

let rec private conditions (formula: Expr) : Expr list = [
    match formula with
    | Expr.If(_, left, right, _, _)
    | Expr.Binary(Binary.Mod, left, right) when not (Expr.namesInAll [ left; right ]).IsEmpty ->
        left
        right
    | Expr.Unary(Unary.Floor, operand) when not (Expr.namesIn operand).IsEmpty -> operand
    | _ -> ()
    yield! List.collect conditions (Expr.operands formula)
]

let private numbers (values: float seq) : Expr list = [ for value in values -> Expr.Number value ]

/// The formulas that settle the places, given the scores. None where no rate jumps.
let private ofVariation (variation: Variation) : Expr list option =
    let laws = variation.Laws |> Array.map _.Distribution |> List.ofArray
    let chances (law: Distribution<Expr>) =
        match law with
        | Distribution.Listed(_, given) -> List.ofArray (defaultArg given [||])
        | _ -> []
    match
        List.collect conditions (Variation.everyFormula variation)
        @ Variation.formulas variation.Chances [||]
    with
    | [] when laws |> List.exists _.IsListed -> Some(List.collect chances laws)
    | [] -> None
    | found -> Some(found @ List.collect Distribution.terms laws)

let private ofScores (scores: GroupScores) : float seq =
    seq {
        yield! scores.Autocorrelations
        yield! scores.Correlations.Cells
        for between in scores.Between do
            match between with
            | Synchrony.Even value -> value
            | Synchrony.ByPair pairs -> yield! pairs.Cells
    }

/// All that settles the scores and the environments of a path, besides its random numbers.
let private ofYears (linear: LinearModel) (hasScores: bool) : Expr list = [
    match linear.Dynamics.Succession with
    | Some(Succession.Random(_, chain)) -> yield! numbers (Seq.concat chain.Rows)
    | _ -> ()
    match linear.Sites, linear.Variation with
    | Some sites, _ when hasScores -> yield! numbers (ofScores sites.Scores)
    | None, Some variation when hasScores ->
        yield! numbers (Seq.append (Variation.autocorrelations variation) variation.Correlations.Cells)
    | _ -> ()
]

/// Whether the same random numbers give two models the same scores and environments.
let haveSameYears (one: LinearModel) (other: LinearModel) : bool = ofYears one true = ofYears other true

let private places (model: Model) : Expr list =
    let variations =
        if model.Sites.IsSome then
            model.Groups.Value.Local |> Array.choose _.Variation
        else
            Option.toArray model.Variation
    let found = Array.choose ofVariation variations
    List.concat found
    @ (model.Stagewise |> Option.fold (fun _ linear -> ofYears linear (found.Length > 0)) [])

/// Whether the jumps move along a line of models.
let areMoved (model: Model) (at: float -> Model option) : bool =
    List.tryPick at [ Stencil.Tiny; -Stencil.Tiny ]
    |> Option.exists (fun moved -> places moved <> places model)
