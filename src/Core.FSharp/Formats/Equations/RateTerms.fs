namespace PopFun.Core

/// One term of a compartment's rate of change: a coefficient times a product of compartments.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal RateTerm = {
    IsGain: bool
    /// Without its sign.
    Formula: Expr
    Coefficient: Expr
    /// Powers of the atoms that depend on compartments.
    Product: (int * float) list
    /// The written term that it was multiplied out of, with the number of parts that this gave.
    Origin: (Expr * int) option
}

/// Multiplies rates out into terms. The parameters in `writtenOut` are replaced by their definitions.
[<Sealed>]
type internal RateTerms(names: TermNames, polynomials: Polynomials, writtenOut: Set<string>) =
    /// A product of two sums is multiplied out up to this many terms.
    [<Literal>]
    static let MostTerms = 256

    static let flipped (parts: (bool * Expr) list) : (bool * Expr) list = [
        for isAdded, part in parts -> not isAdded, part
    ]

    static let summands (formula: Expr) : (bool * Expr) list =
        let rec gather (isAdded: bool) (part: Expr) (later: (bool * Expr) list) =
            match part with
            | Expr.Binary(Binary.Add, left, right) -> gather isAdded left (gather isAdded right later)
            | Expr.Binary(Binary.Subtract, left, right) -> gather isAdded left (gather (not isAdded) right later)
            | Expr.Unary(Unary.Negate, operand) -> gather (not isAdded) operand later
            | Expr.Number 0.0 -> later
            | Expr.Number value when value < 0.0 -> (not isAdded, Expr.Number -value) :: later
            | _ -> (isAdded, part) :: later
        gather true formula []

    /// The factors of a product that depend on compartments, without its divisors.
    let rec stateFactors (formula: Expr) : Expr list =
        match formula with
        | _ when not (names.UsesState formula) -> []
        | Expr.Binary(Binary.Multiply, left, right) -> stateFactors left @ stateFactors right
        | Expr.Binary(Binary.Divide, left, _)
        | Expr.Unary(Unary.Negate, left) -> stateFactors left
        | _ -> [ formula ]

    /// Whether a difference beside other factors is one quantity: the susceptibles in I * (N - I - R) or I * (1 - I / N),
    /// or the contact rate in S * I * (b - c * M). Its negative part is then no loss.
    let isOneFactor (beside: Expr list) (parts: (bool * Expr) list) : bool =
        let isCompartment (part: Expr) =
            match part with
            | Expr.Name name -> names.IsCompartment name
            | _ -> false
        let isRemainder =
            match List.partition fst parts with
            | [ _, Expr.Number 1.0 ], taken -> taken |> List.forall (snd >> names.UsesState)
            | [ _, total ], taken when not (isCompartment total) && (total.IsName || total.IsNumber) ->
                taken |> List.forall (snd >> isCompartment)
            | _ -> false
        List.exists (fst >> not) parts
        && List.exists names.NeedsInfected beside
        && (beside.Length > 1 || isRemainder)

    let rec parts (depth: int) (beside: Expr list) (formula: Expr) : (bool * Expr) list =
        Stop.spend 100.0
        let inner = parts (depth + 1)
        match formula with
        | Expr.Unary(Unary.Negate, operand) -> flipped (inner beside operand)
        | Expr.Number value when value < 0.0 -> [ false, Expr.Number -value ]
        | Expr.Name name when writtenOut.Contains name && depth < InputLimit.ExpressionNesting ->
            inner beside (names.Definition name).Value
        | Expr.Binary(Binary.Multiply, left, right) ->
            let first, second = inner (stateFactors right @ beside) left, inner (stateFactors left @ beside) right
            if min first.Length second.Length > 1 && first.Length * second.Length > MostTerms then
                [ true, formula ]
            else
                [
                    for (one, a), (other, b) in List.allPairs first second ->
                        one = other, Expr.binary Binary.Multiply a b
                ]
        | Expr.Binary(Binary.Divide, left, right) -> [
            for isAdded, part in inner beside left -> isAdded, Expr.binary Binary.Divide part right
          ]
        | Expr.Binary((Binary.Add | Binary.Subtract), _, _) when
            names.UsesState formula && not (isOneFactor beside (summands formula))
            ->
            summands formula
            |> List.collect (fun (isAdded, part) -> if isAdded then inner beside part else flipped (inner beside part))
        | Expr.If(comparison, left, right, yes, no) when names.UsesState yes || names.UsesState no -> [
            for isAdded, part in inner beside yes do
                if not (Expr.isZero part) then
                    isAdded, Expr.If(comparison, left, right, part, Expr.zero)
            for isAdded, part in inner beside no do
                if not (Expr.isZero part) then
                    isAdded, Expr.If(comparison, left, right, Expr.zero, part)
          ]
        | _ -> [ true, formula ]

    /// A product's coefficient, and the monomial of its factors that depend on compartments.
    let rec factorised (formula: Expr) : Expr * Monomial =
        let joined (operation: Binary) (first: Expr, one: Monomial) (second: Expr, other: Monomial) =
            Expr.binary operation first second,
            Polynomials.Times(one, (if operation.IsDivide then Polynomials.Inverse other else other))
        match formula with
        | _ when not (names.UsesState formula) -> formula, polynomials.Single Expr.one
        | Expr.Binary((Binary.Multiply | Binary.Divide) as operation, left, right) ->
            joined operation (factorised left) (factorised right)
        | Expr.If(comparison, left, right, yes, Expr.Number 0.0) when names.UsesState yes ->
            joined Binary.Multiply (factorised (Expr.If(comparison, left, right, Expr.one, Expr.zero))) (factorised yes)
        | Expr.If(comparison, left, right, Expr.Number 0.0, no) when names.UsesState no ->
            joined Binary.Multiply (factorised (Expr.If(comparison, left, right, Expr.zero, Expr.one))) (factorised no)
        | _ ->
            let own = polynomials.Single formula
            Expr.Number own.Factor, { own with Factor = 1.0 }

    let termOf (origin: (Expr * int) option) (isGain: bool, formula: Expr) : RateTerm =
        let coefficient, product = factorised formula
        {
            IsGain = isGain
            Formula = formula
            Coefficient = coefficient
            Product = product.Powers
            Origin = origin
        }

    /// A formula without the minus signs on its factors.
    let rec unsigned (formula: Expr) : bool * Expr =
        match formula with
        | Expr.Unary(Unary.Negate, operand) -> unsigned operand |> fun (isAdded, rest) -> not isAdded, rest
        | Expr.Number value when value < 0.0 -> false, Expr.Number -value
        | Expr.Binary((Binary.Multiply | Binary.Divide) as operation, left, right) ->
            let (one, first), (other, second) = unsigned left, unsigned right
            one = other, Expr.binary operation first second
        | _ -> true, formula

    /// The terms of a rate, with their written signs. With `isGain` false, the rate itself is a loss.
    member _.Of(isGain: bool, rate: Expr) : RateTerm list = [
        for isAdded, written in summands rate do
            let all, (isPositive, whole) = parts 0 [] written, unsigned written
            let origin = if all |> List.forall (fst >> (=) isPositive) then Some(whole, all.Length) else None
            for isOwnAdded, part in all do
                if not (Expr.isZero part) then
                    termOf origin ((isOwnAdded = isAdded) = isGain, part)
    ]

    /// A gain such as (b - d) * I, as a gain and a loss. A share such as 1 - p, or a wave, is left whole.
    member _.NetGrowth(term: RateTerm) : RateTerm list =
        let own = summands term.Coefficient
        let keepsSign (_: bool, part: Expr) =
            names.Values part |> Array.forall (fun value -> value >= 0.0)
        if
            term.IsGain
            && List.exists (fst >> not) own
            && List.forall keepsSign own
            && own.Head <> (true, Expr.one)
        then
            [ for isAdded, part in own -> termOf None (isAdded, polynomials.Scaled(part, term.Product)) ]
        else
            [ term ]

    /// Terms of one product as one, which is a gain or a loss as `isGain` says.
    member _.Merged(isGain: bool, terms: RateTerm list) : RateTerm =
        let net (pick: RateTerm -> Expr) =
            let added, taken = terms |> List.partition (fun term -> term.IsGain = isGain)
            let first, second =
                Expr.sum (Array.ofList (List.map pick added)), Expr.sum (Array.ofList (List.map pick taken))
            if added.IsEmpty then Expr.unary Unary.Negate second else Expr.subtract first second
        match terms with
        | [ only ] when only.IsGain = isGain -> only
        | _ -> {
            IsGain = isGain
            Formula = polynomials.Scaled(net _.Coefficient, terms.Head.Product)
            Coefficient = net _.Coefficient
            Product = terms.Head.Product
            Origin = None
          }

    /// The sum of some terms. A written term whose parts are all there keeps its form.
    static member Sum(terms: RateTerm list) : Expr =
        let source (term: RateTerm) = term.Origin |> Option.fold (fun _ -> fst) term.Formula
        Expr.sum [|
            for group in System.Linq.Enumerable.GroupBy(terms, source, HashIdentity.Reference) do
                match (Seq.head group).Origin with
                | Some(written, count) when count = Seq.length group -> written
                | _ -> yield! group |> Seq.map _.Formula
        |]
