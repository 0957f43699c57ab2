namespace PopFun.Core

open System

[<RequireQualifiedAccess>]
type internal Unary =
    | Negate
    | Exp
    | Log
    | Sqrt
    | Sin
    | Cos
    | Abs
    | Floor
    | Tanh
    | Atan
    | Erf
    /// R's plogis.
    | Logistic
    /// R's qlogis.
    | Logit
    /// R's pnorm.
    | NormalChance
    /// Of a positive number.
    | Gamma
    /// A derivative of log gamma, from the first at order 0. Only derivatives of formulas hold it.
    | Polygamma of order: int

[<RequireQualifiedAccess>]
type internal Binary =
    | Add
    | Subtract
    | Multiply
    | Divide
    | Power
    | Min
    | Max
    /// Has the sign of its divisor, as in R.
    | Mod

[<RequireQualifiedAccess>]
type internal Comparison =
    | Less
    | AtMost
    | Equal

/// Data over one period, repeated. `Times` rise strictly within [0, Period).
type internal Series = {
    Times: float[]
    Values: float[]
    Period: float
    IsLinear: bool
    /// A computed course, such as a disease-free state, which is smooth between the `Times` and replaces the lines.
    Curve: Curve option
}

/// An expression's tree. A parsed one holds `Name` and `Call`; binding replaces them.
[<RequireQualifiedAccess>]
type internal Expr =
    | Number of float
    | Name of string
    /// A series, by name.
    | Call of string * Expr
    /// The variable t.
    | Time
    /// The variable x: age, or the size of the population.
    | Size
    | Unary of Unary * Expr
    | Binary of Binary * Expr * Expr
    | If of Comparison * left: Expr * right: Expr * whenTrue: Expr * whenFalse: Expr
    | Lookup of Series * Expr

[<RequireQualifiedAccess>]
module internal Series =
    /// The index of the last point at or before `time`, counted through the periods.
    let segment (series: Series) (time: float) : float =
        let periods = floor (time / series.Period)
        let found = Array.BinarySearch(series.Times, time - periods * series.Period)
        periods * float series.Times.Length + float (if found >= 0 then found else ~~~found - 1)

    let at (series: Series) (time: float) : float =
        let count = float series.Times.Length
        let point (index: float) =
            let periods = floor (index / count)
            let within = int (index - periods * count)
            struct (series.Times[within] + periods * series.Period, series.Values[within])
        if series.Curve.IsSome then
            series.Curve.Value.At(time - series.Period * floor (time / series.Period))
        elif abs time < 1e12 * series.Period then
            let index = segment series time
            let struct (start, first) = point index
            let struct (finish, second) = point (index + 1.0)
            if series.IsLinear then
                first + (second - first) * (time - start) / (finish - start)
            else
                first
        else
            nan

[<RequireQualifiedAccess>]
module internal Expr =
    let zero: Expr = Expr.Number 0.0
    let one: Expr = Expr.Number 1.0

    let inline unaryValue (operation: Unary) (value: float) : float =
        match operation with
        | Unary.Negate -> -value
        | Unary.Exp -> exp value
        | Unary.Log -> log value
        | Unary.Sqrt -> sqrt value
        | Unary.Sin -> sin value
        | Unary.Cos -> cos value
        | Unary.Abs -> abs value
        | Unary.Floor -> floor value
        | Unary.Tanh -> tanh value
        | Unary.Atan -> atan value
        | Unary.Erf -> SpecialFunction.erf value
        | Unary.Logistic -> SpecialFunction.logistic value
        | Unary.Logit -> SpecialFunction.logit value
        | Unary.NormalChance -> SpecialFunction.normalChance value
        | Unary.Gamma -> SpecialFunction.gamma value
        | Unary.Polygamma order -> SpecialFunction.polygamma order value

    let inline binaryValue (operation: Binary) (left: float) (right: float) : float =
        match operation with
        | Binary.Add -> left + right
        | Binary.Subtract -> left - right
        | Binary.Multiply -> left * right
        | Binary.Divide -> left / right
        | Binary.Power -> Math.Pow(left, right)
        | Binary.Min -> Math.Min(left, right)
        | Binary.Max -> Math.Max(left, right)
        | Binary.Mod -> left - right * floor (left / right)

    let holds (comparison: Comparison) (left: float) (right: float) : bool =
        match comparison with
        | Comparison.Less -> left < right
        | Comparison.AtMost -> left <= right
        | Comparison.Equal -> left = right

    /// Applies a function, folding constants.
    let unary (operation: Unary) (operand: Expr) : Expr =
        match operand with
        | Expr.Number value -> Expr.Number(unaryValue operation value)
        | _ -> Expr.Unary(operation, operand)

    /// Applies an operator, folding constants and dropping neutral operands.
    let binary (operation: Binary) (left: Expr) (right: Expr) : Expr =
        match operation, left, right with
        | _, Expr.Number first, Expr.Number second -> Expr.Number(binaryValue operation first second)
        | Binary.Add, Expr.Number 0.0, other
        | (Binary.Add | Binary.Subtract), other, Expr.Number 0.0
        | Binary.Multiply, Expr.Number 1.0, other
        | (Binary.Multiply | Binary.Divide | Binary.Power), other, Expr.Number 1.0 -> other
        | _ -> Expr.Binary(operation, left, right)

    let add (left: Expr) (right: Expr) : Expr = binary Binary.Add left right
    let subtract (left: Expr) (right: Expr) : Expr = binary Binary.Subtract left right

    let isZero (expr: Expr) : bool =
        match expr with
        | Expr.Number value -> value = 0.0
        | _ -> false

    /// A product that is zero when either factor is, whatever the other.
    let multiply (left: Expr) (right: Expr) : Expr =
        if isZero left || isZero right then zero else binary Binary.Multiply left right

    let choose (comparison: Comparison) (left: Expr) (right: Expr) (whenTrue: Expr) (whenFalse: Expr) : Expr =
        match left, right with
        | Expr.Number first, Expr.Number second when Double.IsNaN first || Double.IsNaN second -> Expr.Number nan
        | Expr.Number first, Expr.Number second -> if holds comparison first second then whenTrue else whenFalse
        | _ -> Expr.If(comparison, left, right, whenTrue, whenFalse)

    let operands (expr: Expr) : Expr list =
        match expr with
        | Expr.Number _
        | Expr.Name _
        | Expr.Time
        | Expr.Size -> []
        | Expr.Call(_, operand)
        | Expr.Unary(_, operand)
        | Expr.Lookup(_, operand) -> [ operand ]
        | Expr.Binary(_, left, right) -> [ left; right ]
        | Expr.If(_, left, right, whenTrue, whenFalse) -> [ left; right; whenTrue; whenFalse ]

    /// Whether any node satisfies `test`.
    let rec exists (test: Expr -> bool) (expr: Expr) : bool = test expr || List.exists (exists test) (operands expr)

    /// The names of parameters and series in some formulas, each once. Their shared parts are visited once.
    let namesInAll (formulas: Expr seq) : string list =
        let visited, names = Collections.Generic.HashSet<Expr>(HashIdentity.Reference), ResizeArray<string>()
        let rec visit (expr: Expr) =
            match expr with
            | Expr.Number _ -> ()
            | Expr.Name name -> names.Add name
            | _ when not (visited.Add expr) -> ()
            | Expr.Call(name, operand) ->
                names.Add name
                visit operand
            | _ -> List.iter visit (operands expr)
        Seq.iter visit formulas
        List.distinct (List.ofSeq names)

    let namesIn (formula: Expr) : string list =
        match formula with
        | Expr.Number _ -> []
        | Expr.Name name -> [ name ]
        | _ -> namesInAll [ formula ]

    /// A sum as a balanced tree, which keeps it shallow.
    let sum (terms: Expr[]) : Expr =
        let rec over (first: int) (last: int) =
            if first = last then
                terms[first]
            else
                add (over first ((first + last) / 2)) (over ((first + last) / 2 + 1) last)
        if terms.Length = 0 then zero else over 0 (terms.Length - 1)

    /// Rebuilds a tree from its leaves up, folding constants. `change` sees each node after its operands.
    let rec rewrite (change: Expr -> Expr) (expr: Expr) : Expr =
        let inner = rewrite change
        match expr with
        | Expr.Call(name, operand) -> change (Expr.Call(name, inner operand))
        | Expr.Unary(operation, operand) -> change (unary operation (inner operand))
        | Expr.Binary(operation, left, right) -> change (binary operation (inner left) (inner right))
        | Expr.If(comparison, left, right, whenTrue, whenFalse) ->
            change (choose comparison (inner left) (inner right) (inner whenTrue) (inner whenFalse))
        | Expr.Lookup(series, operand) -> change (Expr.Lookup(series, inner operand))
        | leaf -> change leaf

    /// A bound expression as a function of t and x. The tree is walked once, here.
    let rec compile (expr: Expr) : Func<float, float, float> =
        match expr with
        | Expr.Number value -> Func<_, _, _>(fun _ _ -> value)
        | Expr.Time -> Func<_, _, _>(fun time _ -> time)
        | Expr.Size -> Func<_, _, _>(fun _ size -> size)
        | Expr.Name name
        | Expr.Call(name, _) -> invalidArg (nameof expr) (name + " is not bound.")
        | Expr.Unary(operation, operand) ->
            let inner = compile operand
            Func<_, _, _>(fun time size -> unaryValue operation (inner.Invoke(time, size)))
        | Expr.Binary(operation, left, right) ->
            let first, second = compile left, compile right
            Func<_, _, _>(fun time size -> binaryValue operation (first.Invoke(time, size)) (second.Invoke(time, size)))
        | Expr.If(comparison, left, right, whenTrue, whenFalse) ->
            let first, second, yes, no = compile left, compile right, compile whenTrue, compile whenFalse
            Func<_, _, _>(fun time size ->
                let a, b = first.Invoke(time, size), second.Invoke(time, size)
                if Double.IsNaN a || Double.IsNaN b then nan
                elif holds comparison a b then yes.Invoke(time, size)
                else no.Invoke(time, size))
        | Expr.Lookup(series, operand) ->
            let inner = compile operand
            Func<_, _, _>(fun time size -> Series.at series (inner.Invoke(time, size)))
