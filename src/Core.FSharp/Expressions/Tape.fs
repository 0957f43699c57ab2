namespace PopFun.Core

open System
open System.Collections.Generic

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

/// Formulas of t and many variables as one straight program, in which what they share is worked out once
/// (a Wengert list: Griewank & Walther 2008). Zero times anything is zero here, and so is zero over anything,
/// so that S * I / N is 0 where nobody is left.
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

    member _.Operations: Operation[] = operations

    /// The position of each formula's value.
    member _.Outputs: int[] = outputs

    /// The parts of the formulas that depend on t alone. An integrator stops at their breakpoints.
    member _.Clocks: Expr[] = clocks

    /// Fills `values`, which has a place for each operation.
    member _.Run(time: float, variables: float[], values: float[]) : unit =
        for index in 0 .. operations.Length - 1 do
            values[index] <-
                match operations[index] with
                | Operation.Constant value -> value
                | Operation.Time -> time
                | Operation.Variable variable -> variables[variable]
                | Operation.Add(left, right) -> values[left] + values[right]
                | Operation.Subtract(left, right) -> values[left] - values[right]
                | Operation.Scale(factor, operand) -> factor * values[operand]
                | Operation.Multiply(left, right) ->
                    if values[left] = 0.0 || values[right] = 0.0 then 0.0 else values[left] * values[right]
                | Operation.Divide(left, right) -> if values[left] = 0.0 then 0.0 else values[left] / values[right]
                | Operation.Apply(_, left, right) -> functions[index].Value.Invoke(values[left], values[right])
                | Operation.Choose(comparison, left, right, yes, no) ->
                    if Double.IsNaN(values[left] - values[right]) then nan
                    elif Expr.holds comparison values[left] values[right] then values[yes]
                    else values[no]

    /// The formulas' values.
    member this.At(time: float, variables: float[]) : float[] =
        Stop.spend (float operations.Length)
        let values = Array.zeroCreate operations.Length
        this.Run(time, variables, values)
        Vec.init outputs.Length (fun index -> values[outputs[index]])

    /// Fills `ranges` with bounds on each operation over a range of times.
    member _.Bound(times: Interval.Range, variables: float[], ranges: Interval.Range[]) : unit =
        for index in 0 .. operations.Length - 1 do
            ranges[index] <-
                match operations[index] with
                | Operation.Constant value -> Interval.between value value
                | Operation.Time -> times
                | Operation.Variable variable -> Interval.between variables[variable] variables[variable]
                | Operation.Add(left, right) -> Interval.binary Binary.Add ranges[left] ranges[right]
                | Operation.Subtract(left, right) -> Interval.binary Binary.Subtract ranges[left] ranges[right]
                | Operation.Scale(factor, operand) ->
                    let first, second = factor * ranges[operand].Low, factor * ranges[operand].High
                    Interval.between (min first second) (max first second)
                | Operation.Multiply(left, right) -> Interval.binary Binary.Multiply ranges[left] ranges[right]
                | Operation.Divide(left, _) when ranges[left].Low = 0.0 && ranges[left].High = 0.0 -> ranges[left]
                | Operation.Divide(left, right) -> Interval.binary Binary.Divide ranges[left] ranges[right]
                | Operation.Apply(shape, left, right) -> Interval.over ranges[left] ranges[right] shape
                | Operation.Choose(comparison, left, right, yes, no) ->
                    let gap = Interval.binary Binary.Subtract ranges[left] ranges[right]
                    if gap.Low < gap.High && gap.Low <= 0.0 && gap.High >= 0.0 then
                        Interval.between (min ranges[yes].Low ranges[no].Low) (max ranges[yes].High ranges[no].High)
                    else
                        ranges[(if Expr.holds comparison gap.Low 0.0 then yes else no)]

    /// Fills `changes` with each operation's derivative in one variable, at the `values` of a run. One that is not
    /// finite counts as zero: these only steer an iteration.
    member _.Differentiate(variable: int, values: float[], changes: float[]) : unit =
        let inFirst, inSecond = slopes.Value
        for index in 0 .. operations.Length - 1 do
            let change =
                match operations[index] with
                | Operation.Constant _
                | Operation.Time -> 0.0
                | Operation.Variable other -> if other = variable then 1.0 else 0.0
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
                    changes[(if Expr.holds comparison values[left] values[right] then yes else no)]
            changes[index] <- if Double.IsFinite change then change else 0.0

/// Writes formulas onto a tape. `variable` knows the names of the variables, and `bind` gives what any other name stands for.
[<Sealed>]
type private TapeWriter(variable: string -> int option, bind: Expr -> Expr) =
    let operations, places = ResizeArray<Operation>(), Dictionary<Operation, int>()
    let visited, named =
        Dictionary<Expr, Choice<float, int>>(HashIdentity.Reference), Dictionary<string, Choice<float, int>>()
    // The formula and its number of nodes, for each operation that depends on t alone.
    let timed = Dictionary<int, Expr * int>()
    let clocks = HashSet<Expr>(Factors.comparer)

    let append (operation: Operation) : int =
        if places.TryAdd(operation, operations.Count) then
            operations.Add operation
            operations.Count - 1
        else
            places[operation]

    let place (operand: Choice<float, int>) : int =
        match operand with
        | Choice1Of2 value -> append (Operation.Constant value)
        | Choice2Of2 index -> index

    let timeless (operand: Choice<float, int>) : (Expr * int) option =
        match operand with
        | Choice1Of2 value -> Some(Expr.Number value, 1)
        | Choice2Of2 index -> if timed.ContainsKey index then Some timed[index] else None

    let noteClock (operand: Choice<float, int>) : unit =
        for formula, _ in Option.toList (timeless operand) do
            if not formula.IsNumber then
                clocks.Add((Factors.split formula).Shape) |> ignore

    /// `rebuild` makes the operation's formula from those of its operands.
    let write
        (operands: Choice<float, int> list)
        (rebuild: Expr list -> Expr)
        (operation: Operation)
        : Choice<float, int> =
        let index, parts = append operation, List.choose timeless operands
        let nodes = 1 + List.sumBy snd parts
        if parts.Length = operands.Length && nodes <= 100_000 then
            timed[index] <- (rebuild (List.map fst parts), nodes)
        else
            List.iter noteClock operands
        Choice2Of2 index

    let visitNumber (formula: Expr) : Choice<float, int> =
        match formula with
        | Expr.Number value -> Choice1Of2 value
        | _ -> Choice1Of2((Expr.compile formula).Invoke(0.0, 0.0))

    let apply (shape: Expr -> Expr) (operand: Choice<float, int>) : Choice<float, int> =
        match operand with
        | Choice1Of2 value -> visitNumber (shape (Expr.Number value))
        | Choice2Of2 index -> write [ operand ] (List.head >> shape) (Operation.Apply(shape Expr.Time, index, index))

    let binary (operation: Binary) (left: Choice<float, int>) (right: Choice<float, int>) : Choice<float, int> =
        let write = write [ left; right ] (List.reduce (Expr.binary operation))
        match operation, left, right with
        | (Binary.Multiply | Binary.Divide), Choice1Of2 0.0, _
        | Binary.Multiply, _, Choice1Of2 0.0 -> Choice1Of2 0.0
        | _, Choice1Of2 first, Choice1Of2 second ->
            visitNumber (Expr.binary operation (Expr.Number first) (Expr.Number second))
        | Binary.Add, Choice1Of2 0.0, other
        | (Binary.Add | Binary.Subtract), other, Choice1Of2 0.0
        | Binary.Multiply, Choice1Of2 1.0, other
        | Binary.Multiply, other, Choice1Of2 1.0 -> other
        | Binary.Multiply, Choice1Of2 factor, Choice2Of2 index
        | Binary.Multiply, Choice2Of2 index, Choice1Of2 factor -> write (Operation.Scale(factor, index))
        | Binary.Add, _, _ -> write (Operation.Add(place left, place right))
        | Binary.Subtract, _, _ -> write (Operation.Subtract(place left, place right))
        | Binary.Multiply, _, _ -> write (Operation.Multiply(place left, place right))
        | Binary.Divide, _, _ -> write (Operation.Divide(place left, place right))
        | _ -> write (Operation.Apply(Expr.Binary(operation, Expr.Time, Expr.Size), place left, place right))

    let rec visit (expr: Expr) : Choice<float, int> =
        match expr with
        | Expr.Number value -> Choice1Of2 value
        | Expr.Name name ->
            if not (named.ContainsKey name) then
                named[name] <-
                    match variable name with
                    | Some index -> Choice2Of2(append (Operation.Variable index))
                    | None -> visit (bind expr)
            named[name]
        | _ ->
            if not (visited.ContainsKey expr) then
                visited[expr] <- compound expr
            visited[expr]

    and compound (expr: Expr) : Choice<float, int> =
        match expr with
        | Expr.Time -> write [] (fun _ -> Expr.Time) Operation.Time
        | Expr.Unary(operation, operand) -> apply (Expr.unary operation) (visit operand)
        | Expr.Lookup(series, operand) -> apply (fun time -> Expr.Lookup(series, time)) (visit operand)
        | Expr.Call(name, operand) -> apply (fun time -> bind (Expr.Call(name, time))) (visit operand)
        | Expr.Binary(operation, left, right) -> binary operation (visit left) (visit right)
        | Expr.If(comparison, left, right, whenTrue, whenFalse) ->
            match visit left, visit right with
            | Choice1Of2 first, Choice1Of2 second when Double.IsNaN(first - second) -> Choice1Of2 nan
            | Choice1Of2 first, Choice1Of2 second ->
                visit (if Expr.holds comparison first second then whenTrue else whenFalse)
            | first, second ->
                let yes, no = visit whenTrue, visit whenFalse
                Option.map2
                    (fun (one, _) (other, _) -> Expr.If(comparison, one, other, Expr.one, Expr.zero))
                    (timeless first)
                    (timeless second)
                |> Option.iter (clocks.Add >> ignore)
                Operation.Choose(comparison, place first, place second, place yes, place no)
                |> write [ first; second; yes; no ] (fun parts ->
                    Expr.If(comparison, parts[0], parts[1], parts[2], parts[3]))
        | _ -> Choice1Of2 nan

    member _.Write(formulas: Expr[]) : Tape =
        let results = Array.map visit formulas
        Array.iter noteClock results
        let outputs = Array.map place results
        Tape(operations.ToArray(), outputs, Seq.toArray clocks)

[<RequireQualifiedAccess>]
module internal Tape =
    let ofFormulas (variable: string -> int option) (bind: Expr -> Expr) (formulas: Expr[]) : Tape =
        TapeWriter(variable, bind).Write formulas
