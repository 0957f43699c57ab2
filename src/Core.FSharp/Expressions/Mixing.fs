namespace PopFun.Core

/// mix(C, y), a sum over groups. It is a call with two operands, each wrapped so that no folding joins them,
/// under a name that no model can define.
[<AutoOpen>]
module internal Mixing =
    [<Literal>]
    let private Mark = "mix()"

    let mixOf (weights: Expr) (values: Expr) : Expr =
        Expr.Call(Mark, Expr.Binary(Binary.Multiply, Expr.Call(Mark, weights), Expr.Call(Mark, values)))

    let (|Mix|_|) (expr: Expr) : (Expr * Expr) option =
        match expr with
        | Expr.Call(Mark, Expr.Binary(Binary.Multiply, Expr.Call(Mark, weights), Expr.Call(Mark, values))) ->
            Some(weights, values)
        | _ -> None
