namespace PopFun.Core

open System.Numerics

/// Many formulas, compiled to be worked out together. It makes a function of the values of a step, whose result is a
/// padded array that the next call overwrites, and that its caller must leave as it is.
type internal FormulaColumn = unit -> float[] -> float[]

/// The same rate in many groups is mostly one formula with other numbers and names in it. Such formulas are worked out
/// an operation at a time, on vectors.
[<RequireQualifiedAccess>]
module internal FormulaColumn =
    let private unary (operation: Unary) (operand: float[]) (result: float[]) : unit =
        match operation with
        | Unary.Exp
        | Unary.Logistic ->
            for at in 0 .. Vector<float>.Count .. result.Length - 1 do
                let value, one = Vector(operand, at), Vector<float>.One
                (if operation.IsExp then Vector.Exp value else one / (one + Vector.Exp(-value))).CopyTo(result, at)
        | _ ->
            for at in 0 .. result.Length - 1 do
                result[at] <- Expr.unaryValue operation operand[at]

    let inline private each
        (left: float[])
        (right: float[])
        (result: float[])
        ([<InlineIfLambda>] apply: Vector<float> -> Vector<float> -> Vector<float>)
        : unit =
        for at in 0 .. Vector<float>.Count .. result.Length - 1 do
            (apply (Vector(left, at)) (Vector(right, at))).CopyTo(result, at)

    let private binary (operation: Binary) (left: float[]) (right: float[]) (result: float[]) : unit =
        match operation with
        | Binary.Add -> each left right result (+)
        | Binary.Subtract -> each left right result (-)
        | Binary.Multiply -> each left right result (*)
        | Binary.Divide -> each left right result (/)
        | Binary.Min -> each left right result (fun one other -> Vector.Min(one, other))
        | Binary.Max -> each left right result (fun one other -> Vector.Max(one, other))
        | Binary.Power
        | Binary.Mod ->
            for at in 0 .. result.Length - 1 do
                result[at] <- Expr.binaryValue operation left[at] right[at]

    let private choose (comparison: Comparison) (operands: float[][]) (result: float[]) : unit =
        for at in 0 .. result.Length - 1 do
            let left, right = operands[0][at], operands[1][at]
            result[at] <-
                if System.Double.IsNaN left || System.Double.IsNaN right then nan
                elif Expr.holds comparison left right then operands[2][at]
                else operands[3][at]

    /// The last operation of a formula, with its operands blanked.
    let private head (formula: Expr) : Expr =
        match formula with
        | Expr.Number _ -> Expr.zero
        | Expr.Unary(operation, _) -> Expr.Unary(operation, Expr.zero)
        | Expr.Binary(operation, _, _) -> Expr.Binary(operation, Expr.zero, Expr.zero)
        | Expr.If(comparison, _, _, _, _) -> Expr.If(comparison, Expr.zero, Expr.zero, Expr.zero, Expr.zero)
        | _ -> Expr.Time

    /// `slot` gives the place of each name or of t among the values.
    let rec compile (slot: Expr -> int) (formulas: Expr[]) : FormulaColumn =
        let ofOperands (parts: FormulaColumn[]) (apply: float[][] -> float[] -> unit) : FormulaColumn =
            fun () ->
                let own, result = parts |> Array.map (fun part -> part ()), Padded.zeros formulas.Length
                let operands = Array.zeroCreate own.Length
                fun values ->
                    for index in 0 .. own.Length - 1 do
                        operands[index] <- own[index] values
                    apply operands result
                    result
        let operands () =
            formulas |> Array.map (Expr.operands >> Array.ofList) |> Array.transpose |> Array.map (compile slot)
        match Array.init formulas.Length id |> Array.groupBy (Array.get formulas >> head) with
        | [||]
        | [| Expr.Number _, _ |] ->
            let numbers = Padded.zeros formulas.Length
            for index, formula in Array.indexed formulas do
                match formula with
                | Expr.Number value -> numbers[index] <- value
                | _ -> ()
            fun () _ -> numbers
        | [| Expr.Unary(operation, _), _ |] -> ofOperands (operands ()) (fun own -> unary operation own[0])
        | [| Expr.Binary(operation, _, _), _ |] -> ofOperands (operands ()) (fun own -> binary operation own[0] own[1])
        | [| Expr.If(comparison, _, _, _, _), _ |] -> ofOperands (operands ()) (choose comparison)
        | [| _ |] ->
            let slots = Array.map slot formulas
            fun () ->
                let result = Padded.zeros slots.Length
                fun values ->
                    for index in 0 .. slots.Length - 1 do
                        result[index] <- values[slots[index]]
                    result
        | kinds ->
            let places = Array.map snd kinds
            ofOperands (places |> Array.map (Array.map (Array.get formulas) >> compile slot)) (fun own result ->
                for kind in 0 .. places.Length - 1 do
                    for index in 0 .. places[kind].Length - 1 do
                        result[places[kind][index]] <- own[kind][index])
