namespace PopFun.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.InteropServices

type internal Opcode =
    | Add = 0
    | Subtract = 1
    | Scale = 2
    | Multiply = 3
    | Divide = 4
    | Constant = 5
    | Time = 6
    | Other = 7

/// An operation without references, so that a run reads one flat array. `Target` is its position.
[<Struct>]
type internal Instruction(code: Opcode, target: int, first: int, second: int, number: float) =
    member _.Code: Opcode = code
    member _.Target: int = target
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

    let instructions, loads =
        let program, read = ResizeArray<Instruction> operations.Length, ResizeArray<struct (int * int)>()
        for index in 0 .. operations.Length - 1 do
            match operations[index] with
            | Operation.Variable variable -> read.Add(struct (index, variable))
            | Operation.Constant value -> program.Add(Instruction(Opcode.Constant, index, 0, 0, value))
            | Operation.Time -> program.Add(Instruction(Opcode.Time, index, 0, 0, 0.0))
            | Operation.Add(left, right) -> program.Add(Instruction(Opcode.Add, index, left, right, 0.0))
            | Operation.Subtract(left, right) -> program.Add(Instruction(Opcode.Subtract, index, left, right, 0.0))
            | Operation.Scale(factor, operand) -> program.Add(Instruction(Opcode.Scale, index, operand, 0, factor))
            | Operation.Multiply(left, right) -> program.Add(Instruction(Opcode.Multiply, index, left, right, 0.0))
            | Operation.Divide(left, right) -> program.Add(Instruction(Opcode.Divide, index, left, right, 0.0))
            | Operation.Apply _
            | Operation.Choose _
            | Operation.Product _ -> program.Add(Instruction(Opcode.Other, index, 0, 0, 0.0))
            | Operation.Row _ -> ()
        program.ToArray(), read.ToArray()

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
        | Operation.Product product ->
            product.Multiply(index, values)
            0.0
        | _ -> nan

    /// The derivative of one operation, from the `changes` of those before it.
    let changeOf
        (index: int)
        (pace: float)
        (direction: float[])
        (held: float[])
        (values: float[])
        (changes: float[])
        : float =
        let inline times (change: float) (factor: float) = if change = 0.0 then 0.0 else change * factor
        match operations[index] with
        | Operation.Constant _ -> 0.0
        | Operation.Time -> pace
        | Operation.Variable variable -> direction[variable]
        | Operation.Add(left, right) -> changes[left] + changes[right]
        | Operation.Subtract(left, right) -> changes[left] - changes[right]
        | Operation.Scale(factor, operand) -> factor * changes[operand]
        | Operation.Multiply(left, right) -> times changes[left] values[right] + times changes[right] values[left]
        | Operation.Divide(left, right) when changes[left] = 0.0 && changes[right] = 0.0 -> 0.0
        | Operation.Divide(left, right) -> (changes[left] - values[index] * changes[right]) / values[right]
        | Operation.Apply(_, left, right) ->
            let inFirst, inSecond = slopes.Value
            let through (own: Func<float, float, float> voption[]) (operand: int) =
                if changes[operand] = 0.0 then
                    0.0
                else
                    changes[operand] * own[index].Value.Invoke(values[left], values[right])
            through inFirst left + through inSecond right
        | Operation.Choose(comparison, left, right, yes, no) ->
            changes[(if isTrue index comparison left right held values then yes else no)]
        | Operation.Product product ->
            product.Multiply(index, changes)
            0.0
        | Operation.Row _ -> changes[index]

    member _.Structure: TapeStructure = structure
    member _.Operations: Operation[] = operations

    /// The position of each formula's value.
    member _.Outputs: int[] = outputs

    /// The parts of the formulas that depend on t alone. An integrator stops at their breakpoints.
    member _.Clocks: Expr[] = clocks

    /// The whole program.
    member _.Instructions: Instruction[] = instructions

    /// The instructions that the `wanted` positions need, for `values` that already hold the constants. They skip
    /// factors of 1, and leave the other positions as they are.
    member _.Pruned(wanted: int[]) : Instruction[] =
        let isNeeded, kept = Array.zeroCreate<bool> operations.Length, ResizeArray<Instruction>()
        let need (index: int) : unit = isNeeded[index] <- true
        let rec source (index: int) : int =
            match operations[index] with
            | Operation.Scale(1.0, operand) -> source operand
            | _ ->
                need index
                index
        Array.iter need wanted
        for position in instructions.Length - 1 .. -1 .. 0 do
            let step = instructions[position]
            if step.Code = Opcode.Other then
                kept.Add step
                match operations[step.Target] with
                | Operation.Apply(_, left, right) -> List.iter need [ left; right ]
                | Operation.Choose(_, left, right, yes, no) -> List.iter need [ left; right; yes; no ]
                | Operation.Product product -> Array.iter need product.Operands
                | _ -> ()
            elif isNeeded[step.Target] && step.Code <> Opcode.Constant then
                kept.Add(Instruction(step.Code, step.Target, source step.First, source step.Second, step.Number))
        kept.Reverse()
        kept.ToArray()

    /// Fills `values`, which has a place for each operation.
    member this.Run(time: float, variables: float[], held: float[], values: float[]) : unit =
        this.Execute(instructions, time, variables, held, values)

    /// Runs this tape's `Instructions`, or some that it has `Pruned`.
    member _.Execute(program: Instruction[], time: float, variables: float[], held: float[], values: float[]) : unit =
        if values.Length < operations.Length then
            invalidArg (nameof values) "There must be a place for each operation."
        for struct (index, variable) in loads do
            values[index] <- variables[variable]
        // Every operand is an earlier operation, so the check above covers all that is read and written here.
        let origin = &MemoryMarshal.GetArrayDataReference values
        for index in 0 .. program.Length - 1 do
            let step = &program[index]
            let left = Unsafe.Add(&origin, step.First)
            let value =
                match step.Code with
                | Opcode.Add -> left + Unsafe.Add(&origin, step.Second)
                | Opcode.Subtract -> left - Unsafe.Add(&origin, step.Second)
                | Opcode.Scale -> step.Number * left
                | Opcode.Multiply ->
                    let right = Unsafe.Add(&origin, step.Second)
                    if left = 0.0 || right = 0.0 then 0.0 else left * right
                | Opcode.Divide -> if left = 0.0 then 0.0 else left / Unsafe.Add(&origin, step.Second)
                | Opcode.Constant -> step.Number
                | Opcode.Time -> time
                | _ -> other step.Target held values
            Unsafe.Add(&origin, step.Target) <- value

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
        | Operation.Product _ -> Interval.between 0.0 0.0
        | Operation.Row position ->
            match operations[position] with
            | Operation.Product product -> product.RangeOf(index - position - 1, ranges)
            | _ -> Interval.between -infinity infinity

    /// Fills `ranges` with bounds on each operation over ranges of the time and the variables.
    member this.Bound
        (times: Interval.Range, variables: Interval.Range[], held: float[], ranges: Interval.Range[])
        : unit =
        for index in 0 .. operations.Length - 1 do
            ranges[index] <- this.RangeOf(index, times, variables, held, ranges)

    /// Fills `changes` with each operation's derivative, at the `values` of a run, as the time moves at `pace` and the
    /// variables in a `direction`. One that is not finite stays so, in all that it reaches.
    member _.Derivatives(pace: float, direction: float[], held: float[], values: float[], changes: float[]) : unit =
        for index in 0 .. operations.Length - 1 do
            changes[index] <- changeOf index pace direction held values changes

    /// As `Derivatives`, but one that is not finite counts as zero. That suits an integrator, which only steers by them.
    member _.Differentiate(pace: float, direction: float[], held: float[], values: float[], changes: float[]) : unit =
        for index in 0 .. operations.Length - 1 do
            let change = changeOf index pace direction held values changes
            changes[index] <- if Double.IsFinite change then change else 0.0
