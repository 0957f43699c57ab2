namespace PopFun.Core

open System.Collections.Generic

/// A dense matrix, row by row, times the vector of some operations' values.
type internal TapeProduct = {
    Weights: float[]
    Operands: int[]
} with

    member this.Rows: int = this.Weights.Length / this.Operands.Length

    /// Puts the product of the matrix and the operands' `values` after the position `index`. Zero times anything is zero.
    member this.Multiply(index: int, values: float[]) : unit =
        let pool, rows, width = System.Buffers.ArrayPool<float>.Shared, this.Rows, this.Operands.Length
        let vector, sums = pool.Rent width, pool.Rent rows
        for column in 0 .. width - 1 do
            vector[column] <- values[this.Operands[column]]
        Vec.dotRows this.Weights rows width vector sums
        for row in 0 .. rows - 1 do
            if System.Double.IsNaN sums[row] then
                sums[row] <- 0.0
                for column in 0 .. width - 1 do
                    if this.Weights[row * width + column] <> 0.0 then
                        sums[row] <- sums[row] + this.Weights[row * width + column] * vector[column]
        System.Array.Copy(sums, 0, values, index + 1, rows)
        pool.Return vector
        pool.Return sums

    /// Bounds on one row, from the `ranges` of the operands.
    member this.RangeOf(row: int, ranges: Interval.Range[]) : Interval.Range =
        let mutable low = 0.0
        let mutable high = 0.0
        for column in 0 .. this.Operands.Length - 1 do
            let weight, range = this.Weights[row * this.Operands.Length + column], ranges[this.Operands[column]]
            if weight <> 0.0 then
                low <- low + weight * (if weight > 0.0 then range.Low else range.High)
                high <- high + weight * (if weight > 0.0 then range.High else range.Low)
        Interval.between low high

/// One operation of a tape. Its operands are earlier operations, by their positions.
[<RequireQualifiedAccess; NoComparison>]
type internal Operation =
    | Constant of float
    | Time
    | Variable of int
    | Add of int * int
    | Subtract of int * int
    | Scale of float * int
    | Multiply of int * int
    | Divide of int * int
    /// Any other function, written with t and x for its two operands.
    | Apply of Expr * int * int
    | Choose of Comparison * int * int * whenTrue: int * whenFalse: int
    /// Has no value of its own. It fills the `Row`s that follow it.
    | Product of TapeProduct
    /// One row of the product at a position.
    | Row of product: int

/// A choice or a floor that the variables decide. Its argument is the operation `Left` less the operation `Right`, or
/// `Left` alone in a floor. Its branch is a floor's value, or in a choice -1 for a negative argument and 0 for a positive.
[<Struct>]
type internal Switch = {
    Left: int
    Right: int voption
} with

    member this.Argument(values: float[]) : float =
        if this.Right.IsSome then
            values[this.Left] - values[this.Right.Value]
        else
            values[this.Left]

/// What an integrator must know of some operations: where the variables can make them jump, or hide a narrow peak.
[<Sealed>]
type internal TapeStructure(operations: Operation[]) =
    let flags () : bool[] = Array.zeroCreate operations.Length
    // Whether an operation uses a variable, whether it changes between jumps, and whether nothing in it cancels.
    let varies, moves, isPositive, isSharp = flags (), flags (), flags (), flags ()
    let switches, places = ResizeArray<Switch>(), Dictionary<struct (int * int), int>()
    let switchOf = Array.create operations.Length -1

    let addSwitch (index: int) (left: int) (right: int) : unit =
        if places.TryAdd(struct (left, right), switches.Count) then
            switches.Add { Left = left; Right = if right < 0 then ValueNone else ValueSome right }
        switchOf[index] <- places[struct (left, right)]

    let join (index: int) (left: int) (right: int) (keepsSign: bool) : unit =
        varies[index] <- varies[left] || varies[right]
        moves[index] <- moves[left] || moves[right]
        isPositive[index] <- keepsSign && isPositive[left] && isPositive[right]

    let isLow (exponent: int) : bool =
        match operations[exponent] with
        | Operation.Constant value -> abs value <= 4.0
        | _ -> false

    let classify (index: int) (operation: Operation) : unit =
        match operation with
        | Operation.Constant value -> isPositive[index] <- value >= 0.0
        | Operation.Time -> moves[index] <- true
        | Operation.Variable _ ->
            varies[index] <- true
            moves[index] <- true
            isPositive[index] <- true
        | Operation.Add(left, right)
        | Operation.Multiply(left, right) -> join index left right true
        | Operation.Subtract(left, right) -> join index left right false
        | Operation.Scale(factor, operand) -> join index operand operand (factor > 0.0)
        | Operation.Divide(left, right) ->
            join index left right true
            isSharp[index] <- varies[right] && not isPositive[right]
        | Operation.Apply(Expr.Unary(Unary.Negate, _), operand, _) -> join index operand operand false
        | Operation.Apply(Expr.Unary(Unary.Floor, _), operand, _) when varies[operand] ->
            varies[index] <- true
            addSwitch index operand -1
        | Operation.Apply(Expr.Binary(Binary.Power, _, _), left, right) when isPositive[left] && isLow right ->
            join index left left true
        | Operation.Apply(_, left, right) ->
            join index left right false
            isSharp[index] <- varies[index]
        | Operation.Choose(comparison, left, right, yes, no) ->
            join index yes no true
            let isDecided = varies[left] || varies[right]
            varies[index] <- varies[index] || isDecided
            if isDecided && (moves[left] || moves[right]) && left <> right && not comparison.IsEqual then
                addSwitch index (min left right) (max left right)
        | Operation.Product product ->
            varies[index] <- product.Operands |> Array.exists (Array.get varies)
            moves[index] <- product.Operands |> Array.exists (Array.get moves)
            isPositive[index] <-
                product.Operands |> Array.forall (Array.get isPositive)
                && product.Weights |> Array.forall (fun weight -> weight >= 0.0)
        | Operation.Row product -> join index product product true

    do Array.iteri classify operations

    /// Choices that compare the same two operations share one.
    member val Switches: Switch[] = switches.ToArray()

    /// For each operation its switch, or -1.
    member _.SwitchOf: int[] = switchOf

    /// For each operation, whether it can change sharply while the variables change little. Sums, products and
    /// quotients of positive numbers cannot.
    member _.IsSharp: bool[] = isSharp

    member val HasSharp: bool = Array.contains true isSharp
