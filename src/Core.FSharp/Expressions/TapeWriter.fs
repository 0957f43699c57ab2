namespace PopFun.Core

open System
open System.Collections.Generic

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

    // Where a variable decides, corners and jumps are written as choices and floors, which an integrator can locate.
    let rec binary (operation: Binary) (left: Choice<float, int>) (right: Choice<float, int>) : Choice<float, int> =
        let write = write [ left; right ] (List.reduce (Expr.binary operation))
        let hasVariable = (timeless left).IsNone || (timeless right).IsNone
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
        | Binary.Min, _, _ when hasVariable ->
            write (Operation.Choose(Comparison.Less, place left, place right, place left, place right))
        | Binary.Max, _, _ when hasVariable ->
            write (Operation.Choose(Comparison.Less, place left, place right, place right, place left))
        | Binary.Mod, _, _ when hasVariable ->
            let turns = apply (Expr.unary Unary.Floor) (binary Binary.Divide left right)
            binary Binary.Subtract left (binary Binary.Multiply right turns)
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
        | Expr.Unary(Unary.Abs, operand) when (timeless (visit operand)).IsNone ->
            binary Binary.Max (visit operand) (binary Binary.Multiply (Choice1Of2 -1.0) (visit operand))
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
module internal TapeWriter =
    let write (variable: string -> int option) (bind: Expr -> Expr) (formulas: Expr[]) : Tape =
        TapeWriter(variable, bind).Write formulas
