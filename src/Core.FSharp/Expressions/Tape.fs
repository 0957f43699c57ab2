namespace PopFun.Core

open System

type internal Opcode =
    | Constant = 0
    | Time = 1
    | Variable = 2
    | Add = 3
    | Subtract = 4
    | Scale = 5
    | Multiply = 6
    | Divide = 7
    | Other = 8

/// An operation without references, so that a run reads one flat array.
[<Struct>]
type internal Instruction(code: Opcode, first: int, second: int, number: float) =
    member _.Code: Opcode = code
    member _.First: int = first
    member _.Second: int = second
    member _.Number: float = number

/// Formulas of t and many variables as one straight program, in which what they share is worked out once
/// (a Wengert list: Griewank & Walther 2008). Zero times anything is zero here, and so is zero over anything,
/// so that S * I / N is 0 where nobody is left. Where a member takes `held`, that gives the branch on which each switch
/// is held, whatever its argument. With NaN there, or an empty array, a switch is read as written.
[<Sealed>]
type internal Tape(operations: Operation[], outputs: int[], clocks: Expr[]) =
    let compiledBy (formula: Expr -> Expr) : Func<float, float, float> voption[] =
        operations
        |> Array.map (fun operation ->
            match operation with
            | Operation.Apply(shape, _, _) -> ValueSome(Expr.compile (formula shape))
            | _ -> ValueNone)

    let slopeOf (first: Expr) (second: Expr) (shape: Expr) : Expr =
        match shape with
        | Expr.Unary(operation, _) -> Calculus.ofUnary operation Expr.Time first
        | Expr.Binary(operation, _, _) -> Calculus.ofBinary operation (Expr.Time, first) (Expr.Size, second)
        | _ -> Expr.zero

    let functions = compiledBy id
    let slopes = lazy (compiledBy (slopeOf Expr.one Expr.zero), compiledBy (slopeOf Expr.zero Expr.one))

    let instructions =
        operations
        |> Array.map (fun operation ->
            match operation with
            | Operation.Constant value -> Instruction(Opcode.Constant, 0, 0, value)
            | Operation.Time -> Instruction(Opcode.Time, 0, 0, 0.0)
            | Operation.Variable variable -> Instruction(Opcode.Variable, variable, 0, 0.0)
            | Operation.Add(left, right) -> Instruction(Opcode.Add, left, right, 0.0)
            | Operation.Subtract(left, right) -> Instruction(Opcode.Subtract, left, right, 0.0)
            | Operation.Scale(factor, operand) -> Instruction(Opcode.Scale, operand, 0, factor)
            | Operation.Multiply(left, right) -> Instruction(Opcode.Multiply, left, right, 0.0)
            | Operation.Divide(left, right) -> Instruction(Opcode.Divide, left, right, 0.0)
            | Operation.Apply _
            | Operation.Choose _ -> Instruction(Opcode.Other, 0, 0, 0.0))

    let structure = TapeStructure operations

    let heldBranch (index: int) (held: float[]) : float =
        if held.Length > 0 && structure.SwitchOf[index] >= 0 then
            held[structure.SwitchOf[index]]
        else
            nan

    /// Whether the choice at `index`, which compares `left` with `right`, takes its first formula.
    let isTrue (index: int) (comparison: Comparison) (left: int) (right: int) (held: float[]) (values: float[]) : bool =
        let branch = heldBranch index held
        if Double.IsNaN branch then
            Expr.holds comparison values[left] values[right]
        else
            (branch < 0.0) = (left < right)

    let other (index: int) (held: float[]) (values: float[]) : float =
        match operations[index] with
        | Operation.Apply(_, left, right) ->
            let branch = heldBranch index held
            if Double.IsNaN branch then
                functions[index].Value.Invoke(values[left], values[right])
            else
                branch
        | Operation.Choose(comparison, left, right, yes, no) when not (Double.IsNaN(values[left] - values[right])) ->
            let value = values[(if isTrue index comparison left right held values then yes else no)]
            // A formula that is held past its threshold may have no value there.
            if Double.IsNaN value then
                values[(if Expr.holds comparison values[left] values[right] then yes else no)]
            else
                value
        | _ -> nan

    member _.Structure: TapeStructure = structure
    member _.Operations: Operation[] = operations

    /// The position of each formula's value.
    member _.Outputs: int[] = outputs

    /// The parts of the formulas that depend on t alone. An integrator stops at their breakpoints.
    member _.Clocks: Expr[] = clocks

    /// Fills `values`, which has a place for each operation.
    member _.Run(time: float, variables: float[], held: float[], values: float[]) : unit =
        let program = instructions
        for index in 0 .. program.Length - 1 do
            let step = program[index]
            values[index] <-
                match step.Code with
                | Opcode.Constant -> step.Number
                | Opcode.Time -> time
                | Opcode.Variable -> variables[step.First]
                | Opcode.Add -> values[step.First] + values[step.Second]
                | Opcode.Subtract -> values[step.First] - values[step.Second]
                | Opcode.Scale -> step.Number * values[step.First]
                | Opcode.Multiply ->
                    let left, right = values[step.First], values[step.Second]
                    if left = 0.0 || right = 0.0 then 0.0 else left * right
                | Opcode.Divide -> if values[step.First] = 0.0 then 0.0 else values[step.First] / values[step.Second]
                | _ -> other index held values

    /// The formulas' values.
    member this.At(time: float, variables: float[]) : float[] =
        Stop.spend (float operations.Length)
        let values = Array.zeroCreate operations.Length
        this.Run(time, variables, Array.Empty(), values)
        Vec.init outputs.Length (fun index -> values[outputs[index]])

    /// Bounds on one operation, from the `ranges` of those before it.
    member _.RangeOf
        (index: int, times: Interval.Range, variables: Interval.Range[], held: float[], ranges: Interval.Range[])
        : Interval.Range =
        let branch = heldBranch index held
        match operations[index] with
        | Operation.Constant value -> Interval.between value value
        | Operation.Time -> times
        | Operation.Variable variable -> variables[variable]
        | Operation.Add(left, right) -> Interval.binary Binary.Add ranges[left] ranges[right]
        | Operation.Subtract(left, right) -> Interval.binary Binary.Subtract ranges[left] ranges[right]
        | Operation.Scale(factor, operand) ->
            let first, second = factor * ranges[operand].Low, factor * ranges[operand].High
            Interval.between (min first second) (max first second)
        | Operation.Multiply(left, right) -> Interval.binary Binary.Multiply ranges[left] ranges[right]
        | Operation.Divide(left, _) when ranges[left].Low = 0.0 && ranges[left].High = 0.0 -> ranges[left]
        | Operation.Divide(left, right) -> Interval.binary Binary.Divide ranges[left] ranges[right]
        | Operation.Apply(shape, left, right) when Double.IsNaN branch -> Interval.over ranges[left] ranges[right] shape
        | Operation.Apply _ -> Interval.between branch branch
        | Operation.Choose(comparison, left, right, yes, no) when Double.IsNaN branch ->
            let gap = Interval.binary Binary.Subtract ranges[left] ranges[right]
            if gap.Low < gap.High && gap.Low <= 0.0 && gap.High >= 0.0 then
                Interval.between (min ranges[yes].Low ranges[no].Low) (max ranges[yes].High ranges[no].High)
            else
                ranges[(if Expr.holds comparison gap.Low 0.0 then yes else no)]
        | Operation.Choose(_, left, right, yes, no) -> ranges[(if (branch < 0.0) = (left < right) then yes else no)]

    /// Fills `ranges` with bounds on each operation over ranges of the time and the variables.
    member this.Bound
        (times: Interval.Range, variables: Interval.Range[], held: float[], ranges: Interval.Range[])
        : unit =
        for index in 0 .. operations.Length - 1 do
            ranges[index] <- this.RangeOf(index, times, variables, held, ranges)

    /// Fills `changes` with each operation's derivative, at the `values` of a run, as the time moves at `pace` and the
    /// variables in a `direction`. One that is not finite counts as zero.
    member _.Differentiate(pace: float, direction: float[], held: float[], values: float[], changes: float[]) : unit =
        let inFirst, inSecond = slopes.Value
        for index in 0 .. operations.Length - 1 do
            let change =
                match operations[index] with
                | Operation.Constant _ -> 0.0
                | Operation.Time -> pace
                | Operation.Variable variable -> direction[variable]
                | Operation.Add(left, right) -> changes[left] + changes[right]
                | Operation.Subtract(left, right) -> changes[left] - changes[right]
                | Operation.Scale(factor, operand) -> factor * changes[operand]
                | Operation.Multiply(left, right) -> changes[left] * values[right] + values[left] * changes[right]
                | Operation.Divide(left, right) -> (changes[left] - values[index] * changes[right]) / values[right]
                | Operation.Apply(_, left, right) ->
                    let through (own: Func<float, float, float> voption[]) (operand: int) =
                        if changes[operand] = 0.0 then
                            0.0
                        else
                            changes[operand] * own[index].Value.Invoke(values[left], values[right])
                    through inFirst left + through inSecond right
                | Operation.Choose(comparison, left, right, yes, no) ->
                    changes[(if isTrue index comparison left right held values then yes else no)]
            changes[index] <- if Double.IsFinite change then change else 0.0
