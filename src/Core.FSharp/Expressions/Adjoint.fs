namespace PopFun.Core

open System
open System.Buffers

/// The gradient of a weighted sum of a tape's formulas in all its variables, by one sweep backwards (Griewank & Walther
/// 2008, chapter 3). The tape may hold no products of matrices.
[<Sealed>]
type internal Adjoint(tape: Tape) =
    let operations = tape.Operations

    let partial (first: Expr) (second: Expr) (operation: Operation) : Func<float, float, float> option =
        match operation with
        | Operation.Apply(Expr.Unary(own, _), _, _) -> Some(Calculus.ofUnary own Expr.Time first)
        | Operation.Apply(Expr.Binary(own, _, _), _, _) ->
            Some(Calculus.ofBinary own (Expr.Time, first) (Expr.Size, second))
        | _ -> None
        |> Option.map Expr.compile

    let inFirst = Array.map (partial Expr.one Expr.zero) operations
    let inSecond = Array.map (partial Expr.zero Expr.one) operations

    member _.Tape: Tape = tape

    /// The value of every operation.
    member _.Run(time: float, variables: float[]) : float[] =
        Stop.spend (float operations.Length)
        let values = Array.zeroCreate operations.Length
        tape.Run(time, variables, Array.Empty(), values)
        values

    /// Lends the value of every operation to some work. A long tape would otherwise fill the heap of large arrays.
    member _.Borrow(time: float, variables: float[], work: float[] -> unit) : unit =
        Stop.spend (float operations.Length)
        let values = ArrayPool<float>.Shared.Rent operations.Length
        tape.Run(time, variables, Array.Empty(), values)
        work values
        ArrayPool<float>.Shared.Return values

    /// Adds to `gradient` that of the formulas, each times its `weight`, at the `values` of a run.
    member _.Accumulate(values: float[], weight: int -> float, gradient: float[]) : unit =
        let bars = ArrayPool<float>.Shared.Rent operations.Length
        Array.Clear(bars, 0, operations.Length)
        let inline pass (operand: int) (amount: float) = bars[operand] <- bars[operand] + amount
        for index in 0 .. tape.Outputs.Length - 1 do
            pass tape.Outputs[index] (weight index)
        for index in operations.Length - 1 .. -1 .. 0 do
            let bar = bars[index]
            if bar <> 0.0 then
                match operations[index] with
                | Operation.Variable variable -> gradient[variable] <- gradient[variable] + bar
                | Operation.Add(left, right) ->
                    pass left bar
                    pass right bar
                | Operation.Subtract(left, right) ->
                    pass left bar
                    pass right -bar
                | Operation.Scale(factor, operand) -> pass operand (factor * bar)
                | Operation.Multiply(left, right) ->
                    pass left (bar * values[right])
                    pass right (bar * values[left])
                | Operation.Divide(left, right) ->
                    pass left (bar / values[right])
                    pass right (-bar * values[index] / values[right])
                | Operation.Apply(_, left, right) when inFirst[index].IsSome ->
                    pass left (bar * inFirst[index].Value.Invoke(values[left], values[right]))
                    pass right (bar * inSecond[index].Value.Invoke(values[left], values[right]))
                | Operation.Choose(comparison, left, right, yes, no) ->
                    pass (if Expr.holds comparison values[left] values[right] then yes else no) bar
                // A series has no formula for its slope.
                | Operation.Apply(_, operand, _) -> pass operand nan
                | Operation.Constant _
                | Operation.Time -> ()
                | Operation.Product _
                | Operation.Row _ -> invalidOp "A product of matrices has no adjoint."
        ArrayPool<float>.Shared.Return bars
