namespace PopFun.Core

open System
open System.Collections.Generic

/// What the names of some formulas stand for, apart from the parameters.
[<NoEquality; NoComparison>]
type internal TapeNames = {
    Variable: string -> int option
    /// A name for one row of a product, which is what `mix` becomes: the weights, the vector and the row.
    /// The rows of one product have the same two references.
    Product: string -> (Matrix * Expr[] * int) option
}

/// Writes formulas onto a tape. `bind` gives what any name stands for that is not among the `names`. A formula for which
/// `slotOf` gives a slot is a number that is filled in later.
[<Sealed>]
type internal TapeWriter(names: TapeNames, bind: Expr -> Expr, slotOf: Expr -> int option) =
    // The slot of each operation that is one, and the reverse.
    let slots, slotPlaces = Dictionary<int, int>(), Dictionary<int, int>()
    let products = Dictionary<struct (Matrix * Expr[]), Choice<float, int>[]>()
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

    let placeSlot (slot: int) : Choice<float, int> =
        if slotPlaces.TryAdd(slot, operations.Count) then
            slots[operations.Count] <- slot
            operations.Add(Operation.Constant nan)
        Choice2Of2 slotPlaces[slot]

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

    /// Each row of a matrix times some values. A small or a sparse product is written out as sums.
    let product (matrix: Matrix) (values: Choice<float, int>[]) : Choice<float, int>[] =
        let weights, rows, width = matrix.Cells, matrix.Rows, values.Length
        let filled = weights |> Array.sumBy (fun weight -> if weight = 0.0 then 0 else 1)
        let hasVariable = values |> Array.exists (timeless >> Option.isNone)
        if width >= Vec.WideFrom && 8 * filled >= weights.Length && hasVariable then
            Array.iter noteClock values
            let operands = Array.map place values
            let position = operations.Count
            operations.Add(Operation.Product { Weights = weights; Operands = operands })
            operations.AddRange(Array.create rows (Operation.Row position))
            Array.init rows (fun row -> Choice2Of2(position + 1 + row))
        else
            Array.init rows (fun row ->
                let mutable sum = Choice1Of2 0.0
                for cell in row * width .. (row + 1) * width - 1 do
                    if weights[cell] <> 0.0 then
                        sum <-
                            binary
                                Binary.Add
                                sum
                                (binary Binary.Multiply (Choice1Of2 weights[cell]) values[cell % width])
                sum)

    let rec visit (expr: Expr) : Choice<float, int> =
        match expr, slotOf expr with
        | Expr.Number value, _ -> Choice1Of2 value
        | _, Some slot -> placeSlot slot
        | Expr.Name name, None ->
            if not (named.ContainsKey name) then
                named[name] <-
                    match names.Variable name, names.Product name with
                    | Some index, _ -> Choice2Of2(append (Operation.Variable index))
                    | None, Some(weights, vector, row) ->
                        let key = struct (weights, vector)
                        if not (products.ContainsKey key) then
                            products[key] <- product weights (Array.map visit vector)
                        products[key][row]
                    | None, None -> visit (bind expr)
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

    /// Writes the formulas, and gives the tape for any values of the slots.
    member _.Write(formulas: Expr[]) : float[] -> Tape =
        let results = Array.map visit formulas
        Array.iter noteClock results
        let outputs = Array.map place results
        let written, timedParts = operations.ToArray(), Seq.toArray clocks
        let slotAt = Array.init written.Length (fun index -> slots.GetValueOrDefault(index, -1))
        fun values ->
            let filled (index: int) (operation: Operation) =
                match operation with
                | Operation.Constant _ when slotAt[index] >= 0 -> Operation.Constant values[slotAt[index]]
                | Operation.Multiply(left, right) when slotAt[left] >= 0 -> Operation.Scale(values[slotAt[left]], right)
                | Operation.Multiply(left, right) when slotAt[right] >= 0 ->
                    Operation.Scale(values[slotAt[right]], left)
                | _ -> operation
            Tape(Array.mapi filled written, outputs, timedParts)

[<RequireQualifiedAccess>]
module internal TapeWriter =
    let withProducts (names: TapeNames) (bind: Expr -> Expr) (formulas: Expr[]) : Tape =
        TapeWriter(names, bind, (fun _ -> None)).Write formulas [||]

    let write (variable: string -> int option) (bind: Expr -> Expr) (formulas: Expr[]) : Tape =
        withProducts { Variable = variable; Product = fun _ -> None } bind formulas
