namespace PopFun.Core

open System
open System.Collections.Generic

/// A number times powers of atoms, which are sorted by their numbers.
[<RequireQualifiedAccess>]
type internal Monomial = { Factor: float; Powers: (int * float) list }

/// Formulas as sums of monomials, so that the order of their factors and the way their numbers are written do not
/// matter. An atom is a name, or a part that cannot be multiplied out, such as exp(-a * I) or the divisor 1 + a * I.
[<Sealed>]
type internal Polynomials() =
    /// A product of sums is multiplied out up to this many terms.
    [<Literal>]
    static let MostTerms = 64

    let numbers, atoms = Dictionary<string, int>(), ResizeArray<Expr>()
    let known = Dictionary<Expr, Monomial list>(HashIdentity.Reference)

    static let times (left: Monomial) (right: Monomial) : Monomial = {
        Factor = left.Factor * right.Factor
        Powers =
            left.Powers @ right.Powers
            |> List.groupBy fst
            |> List.map (fun (atom, own) -> atom, List.sumBy snd own)
            |> List.filter (fun (_, power) -> power <> 0.0)
            |> List.sort
    }

    static let raised (power: float) (term: Monomial) : Monomial = {
        Factor = term.Factor ** power
        Powers = [ for atom, own in term.Powers -> atom, own * power ]
    }

    static let negated (terms: Monomial list) : Monomial list = [
        for term in terms -> { term with Monomial.Factor = -term.Factor }
    ]

    /// Adds like terms. What rounding leaves of a difference is dropped.
    static let collected (terms: Monomial list) : Monomial list = [
        for powers, like in terms |> List.groupBy _.Powers do
            let sum, size = like |> List.sumBy _.Factor, like |> List.sumBy (_.Factor >> abs)
            if not (abs sum <= 1e-14 * size) then
                { Monomial.Factor = sum; Powers = powers }
    ]

    static let textOf (terms: Monomial list) : string =
        let ofPower (atom: int, power: float) = string<int> atom + "^" + ExprText.number power
        terms
        |> List.map (fun term ->
            term.Factor.ToString("g13", Globalization.CultureInfo.InvariantCulture)
            :: List.map ofPower term.Powers
            |> String.concat "*")
        |> List.sort
        |> String.concat "+"

    let atom (key: string) (formula: Expr) : Monomial =
        if numbers.TryAdd(key, atoms.Count) then
            atoms.Add formula
        { Factor = 1.0; Powers = [ numbers[key], 1.0 ] }

    let rec expand (formula: Expr) : Monomial list =
        if not (known.ContainsKey formula) then
            known[formula] <- multipliedOut formula
        known[formula]

    and single (formula: Expr) : Monomial =
        match expand formula with
        | [] -> { Factor = 0.0; Powers = [] }
        | [ only ] -> only
        | terms -> atom (textOf terms) formula

    and multipliedOut (formula: Expr) : Monomial list =
        Stop.spend 200.0
        let call (name: string) =
            let operands = Expr.operands formula |> List.map (expand >> textOf)
            [ atom (name + "(" + String.concat "," operands + ")") formula ]
        match formula with
        | Expr.Number value -> collected [ { Factor = value; Powers = [] } ]
        | Expr.Name name -> [ atom ("'" + name) formula ]
        | Expr.Unary(Unary.Negate, operand) -> negated (expand operand)
        | Expr.Binary(Binary.Add, left, right) -> collected (expand left @ expand right)
        | Expr.Binary(Binary.Subtract, left, right) -> collected (expand left @ negated (expand right))
        | Expr.Binary(Binary.Multiply, left, right) when (expand left).Length * (expand right).Length <= MostTerms ->
            collected [ for one, other in List.allPairs (expand left) (expand right) -> times one other ]
        | Expr.Binary(Binary.Multiply, left, right) -> [ times (single left) (single right) ]
        | Expr.Binary(Binary.Divide, left, right) -> expand left |> List.map (times (raised -1.0 (single right)))
        | Expr.Binary(Binary.Power, left, Expr.Number power) when Double.IsInteger power -> [
            raised power (single left)
          ]
        | Expr.Binary(operation, _, _) -> call (ExprText.write (Expr.Binary(operation, Expr.Time, Expr.Time)))
        | Expr.Unary(operation, _) -> call (ExprText.write (Expr.Unary(operation, Expr.Time)))
        | Expr.If(comparison, _, _, _, _) ->
            call (ExprText.write (Expr.If(comparison, Expr.Time, Expr.Time, Expr.Time, Expr.Time)))
        | Expr.Call(name, _) -> call name
        | Expr.Lookup _
        | Expr.Time
        | Expr.Size -> call (ExprText.write formula)

    static member Times(left: Monomial, right: Monomial) : Monomial = times left right

    static member Inverse(term: Monomial) : Monomial = raised -1.0 term

    member _.Expand(formula: Expr) : Monomial list = expand formula

    /// A formula as one monomial, in which a sum is an atom.
    member _.Single(formula: Expr) : Monomial = single formula

    member _.Atom(number: int) : Expr = atoms[number]

    /// A formula times the powers of a monomial.
    member _.Scaled(formula: Expr, powers: (int * float) list) : Expr =
        let apply (found: Expr) (atom: int, power: float) =
            let factor = Expr.binary Binary.Power atoms[atom] (Expr.Number(abs power))
            Expr.binary (if power > 0.0 then Binary.Multiply else Binary.Divide) found factor
        powers |> List.sortBy (fun (_, power) -> power < 0.0) |> List.fold apply formula

    /// The formula of a sum, with its positive terms first. A number loses the digits that only rounding gave it.
    member this.Formula(terms: Monomial list) : Expr =
        let sumOf (own: Monomial list) =
            Expr.sum [|
                for term in own do
                    let size = abs term.Factor
                    let short = float (size.ToString("e12", Globalization.CultureInfo.InvariantCulture))
                    this.Scaled(Expr.Number(if abs (short - size) < 1e-14 * size then short else size), term.Powers)
            |]
        let added, taken = terms |> List.partition (fun term -> term.Factor > 0.0)
        Expr.subtract (sumOf added) (sumOf taken)
