namespace PopFun.Core

open System.Collections.Generic

/// Writes formulas out for one group and environment, in terms of states and of the plain parameters: those that are the
/// same everywhere and use no state. Any other parameter is replaced by its definition times its own name, which then
/// stands for a factor of 1, so that it too has a sensitivity. What formulas have in common is shared, not copied.
/// `states` gives the symbol of a compartment, a size or a law in each group. With `keepsProducts`, `mix` becomes products
/// of matrices and vectors, and otherwise a sum.
[<Sealed>]
type internal GroupFormulas
    (faults: Faults, blueprint: Blueprint, states: IDictionary<string, int -> Expr>, keepsProducts: bool) =
    let groups, kinds = Blueprint.groups blueprint, NameKinds(faults, blueprint, states.ContainsKey)
    let definitions, tables = dict blueprint.Parameters, dict blueprint.Tables
    let replacements = Blueprint.replacements blueprint |> List.map dict |> Array.ofList
    let expanded = Dictionary<struct (int * string * int * int option), Expr>()

    // For each operand of `mix`, its values along some axes, by the environment and the first group on that line.
    let mixed = Dictionary<Expr, Dictionary<int * int * Set<int>, Expr[]>>(HashIdentity.Reference)

    let unknown (place: string) (cause: string) (remedy: string) : Expr =
        Expr.Number(faults.Unknown(place, cause, remedy))

    /// As the group that is met, it stands for them all. A matrix is then read as a name for its row.
    [<Literal>]
    static let AnyGroup = -1

    let rows, products = Dictionary<string, GroupTable * int>(), ResizeArray<MatrixProduct>()

    let rowName (name: string) (table: GroupTable) (row: int) : Expr =
        let symbol = name + "[" + string<int> row + ",]"
        rows[symbol] <- (table, row)
        Expr.Name symbol

    /// Weights as a sum of terms, each a factor times a row of numbers, or times 1 for all groups. None where they are
    /// no such sum, as the product of two matrices is not.
    let rec asTerms (along: int[]) (weights: Expr) : (Expr * (Matrix * int) option) list option =
        let isFactor = Expr.namesIn >> List.exists rows.ContainsKey >> not
        let scaled (change: Expr -> Expr) =
            asTerms along >> Option.map (List.map (fun (factor, row) -> change factor, row))
        match weights with
        | _ when isFactor weights -> Some [ weights, None ]
        | Expr.Name name when (fst rows[name]).Along = along && FormulaMatrix.isConstant (fst rows[name]).Plan.Cells ->
            Some [ Expr.one, Some((fst rows[name]).Plan.Cells.Numbers, snd rows[name]) ]
        | Expr.Binary(Binary.Add, left, right) -> Option.map2 (@) (asTerms along left) (asTerms along right)
        | Expr.Binary(Binary.Multiply, left, right) when isFactor left -> scaled (Expr.multiply left) right
        | Expr.Binary(Binary.Multiply, left, right) when isFactor right -> scaled (Expr.multiply right) left
        | Expr.Binary(Binary.Divide, left, right) when isFactor right ->
            scaled (fun factor -> Calculus.over factor right) left
        | _ -> None

    let ones = Dictionary<int, Matrix>()

    /// One row of a matrix times a vector, or with no matrix the vector's total.
    let productRow (along: int[]) (vector: Expr[]) (weights: (Matrix * int) option) : Expr =
        if not (ones.ContainsKey vector.Length) then
            ones[vector.Length] <- Matrix(1, vector.Length, Vec.ones vector.Length)
        let matrix, row = defaultArg weights (ones[vector.Length], 0)
        let isSame (own: MatrixProduct) =
            obj.ReferenceEquals(own.Vector, vector) && obj.ReferenceEquals(own.Weights, matrix)
        if not (products.Exists isSame) then
            let labels = if weights.IsSome then groups.NamesAlong along else [| "all" |]
            let symbols = labels |> Array.map (fun label -> "mix" + string<int>(products.Count + 1) + "[" + label + "]")
            products.Add { MatrixProduct.Symbols = symbols; Weights = matrix; Vector = vector }
        Expr.Name (Seq.find isSame products).Symbols[row]

    let cellsOf = Dictionary<FormulaMatrixPlan, int -> int -> Expr>(HashIdentity.Reference)

    let cellOf (plan: FormulaMatrixPlan) (row: int) (column: int) : Expr =
        if not (cellsOf.ContainsKey plan) then
            cellsOf[plan] <- FormulaMatrixPlan.formulaAt plan
        cellsOf[plan] row column

    /// `other` is the group that is met, inside the first argument of `mix`.
    let rec expand
        (environment: int)
        (owner: string option)
        (place: string)
        (group: int)
        (other: int option)
        (expr: Expr)
        : Expr =
        Stop.spend 100.0
        let inner = expand environment owner place group other
        match expr with
        | Expr.Name name -> named environment owner place group other name
        | Mix(weights, operand) -> mix environment owner place group (weights, operand)
        | Expr.Call(name, operand) -> Expr.Call(name, inner operand)
        | Expr.Lookup(series, operand) -> Expr.Lookup(series, inner operand)
        | Expr.Unary(operation, operand) -> Expr.unary operation (inner operand)
        | Expr.Binary(Binary.Multiply, left, right) -> Expr.multiply (inner left) (inner right)
        | Expr.Binary(operation, left, right) -> Expr.binary operation (inner left) (inner right)
        | Expr.If(comparison, left, right, whenTrue, whenFalse) ->
            Expr.choose comparison (inner left) (inner right) (inner whenTrue) (inner whenFalse)
        | Expr.Number _
        | Expr.Time
        | Expr.Size -> expr

    and named
        (environment: int)
        (owner: string option)
        (place: string)
        (group: int)
        (other: int option)
        (name: string)
        : Expr =
        match kinds.OfGroup(owner, name) with
        | _ when owner = Some name && tables.ContainsKey name -> entry environment owner group other tables[name]
        | Some(whole, choice) ->
            // The labels of a matrix's element are those of its row, and then those of its column.
            let rows, columns = List.splitAt (List.distinctBy fst choice).Length choice
            let own, met =
                groups.With(group, rows), (if columns.IsEmpty then other else Some(groups.With(group, columns)))
            if whole = name then
                parameter environment name own met
            elif columns.IsEmpty || not (kinds.Of(owner, Expr.Name whole)).Mixed.IsEmpty then
                named environment owner place own met whole
            else
                unknown place (Say.quoted name + " has two labels of one axis, and is no matrix.") "Keep one of them."
        | None when states.ContainsKey name -> states[name] group
        | None when environment >= 0 && kinds.IsReplaced(owner, name) && replacements[environment].ContainsKey name ->
            parameter environment replacements[environment].[name] group other
        | None when definitions.ContainsKey name -> parameter environment name group other
        | None when kinds.IsReplaced(None, name) ->
            unknown
                place
                (Say.quoted name + " has no value in some environment.")
                "Give it one in each, or a usual one under `parameters`."
        | None when name = "x" && blueprint.Compartments.IsSome ->
            unknown
                place
                "This depends on x, which only the age model and pulsed time have."
                "Define a parameter x, or use another name."
        | None -> Expr.Name name

    /// The sum runs along the axes of the matrices among its weights, and with none of those over all groups.
    and mix
        (environment: int)
        (owner: string option)
        (place: string)
        (group: int)
        (weights: Expr, operand: Expr)
        : Expr =
        let axes = (kinds.Of(owner, weights)).Mixed
        let along = if axes.IsEmpty then groups.Every else Set.toArray axes
        let met (index: int) = groups.With(group, groups.ChoiceAt(along, index))
        let weightOf (other: int) = expand environment owner place group (Some other) weights
        if not (mixed.ContainsKey operand) then
            mixed[operand] <- Dictionary HashIdentity.Structural
        let lines, key = mixed[operand], (environment, met 0, axes)
        if not (lines.ContainsKey key) then
            lines[key] <-
                Array.init (groups.SizeAlong along) (fun index ->
                    expand environment owner place (met index) None operand)
        let vector = lines[key]
        match (if keepsProducts && vector.Length > 1 then asTerms along (weightOf AnyGroup) else None) with
        | Some terms -> Expr.sum [| for factor, row in terms -> Expr.multiply factor (productRow along vector row) |]
        | None -> Expr.sum (vector |> Array.mapi (fun index value -> Expr.multiply (weightOf (met index)) value))

    and parameter (environment: int) (name: string) (group: int) (other: int option) : Expr =
        if kinds.IsPlain name then
            Expr.Name name
        else
            let key, term = struct (environment, name, group, other), definitions[name]
            if not (expanded.ContainsKey key) then
                expanded[key] <-
                    Expr.multiply (Expr.Name name) (expand environment (Some name) term.Place group other term.Formula)
            expanded[key]

    and entry (environment: int) (owner: string option) (group: int) (other: int option) (table: GroupTable) : Expr =
        let index (own: int) = groups.IndexAlong(table.Along, own)
        let read (row: int) (column: int) =
            expand environment owner table.Plan.Place group other (cellOf table.Plan row column)
        match other with
        | _ when not table.IsMatrix -> read 0 (index group)
        | Some AnyGroup -> rowName (defaultArg owner "") table (index group)
        | Some met -> read (index group) (index met)
        | None ->
            unknown
                table.Plan.Place
                "This matrix is used where one number is needed."
                "Use it as the first argument of mix, as in mix(contacts, I / N)."

    member _.Kinds: NameKinds = kinds

    /// In the environment -1 every parameter has its usual value. Ask only if making these formulas has reported no fault.
    member _.In(environment: int, group: int, term: Term) : Expr =
        expand environment None term.Place group None term.Formula

    /// Those that the formulas so far have used.
    member _.Products: MatrixProducts = MatrixProducts(products.ToArray())

/// The value of a formula in a model with groups.
[<RequireQualifiedAccess>]
module internal GroupValue =
    /// The blueprint without its lists and matrices, in which each of the `factors` is 1.
    let plain (factors: Set<string>) (blueprint: Blueprint) : Blueprint = {
        blueprint with
            Compartments = None
            Sites = None
            Tables = []
            Parameters = [
                for name, term in blueprint.Parameters ->
                    name, (if factors.Contains name then { term with Formula = Expr.one } else term)
            ]
    }

    let private formulasOf (faults: Faults) (blueprint: Blueprint) : GroupFormulas =
        let states = [
            for plan in Option.toList blueprint.Compartments do
                for name, _ in plan.Compartments -> name, (fun (_: int) -> Expr.Size)
        ]
        GroupFormulas(faults, blueprint, dict states, false)

    /// The parameters that are factors of 1, and a function that writes a formula out in the first group and environment.
    let writer (blueprint: Blueprint) : Set<string> * (Expr -> Expr) =
        let formulas = formulasOf (Faults()) blueprint
        formulas.Kinds.Factors, (fun formula -> formulas.In(0, 0, { Formula = formula; Place = blueprint.Source }))

    /// The one number that a formula is in all groups and environments, as `v.child` and `mix(1, people * v)` are.
    let tryNumber (blueprint: Blueprint) (formula: Expr) : float option =
        let faults, term = Faults(), { Formula = formula; Place = blueprint.Source }
        let formulas = formulasOf faults blueprint
        if faults.Count > 0 then
            None
        else
            let scope, _ = Definitions.bind (Faults()) (plain formulas.Kinds.Factors blueprint)
            let values =
                Seq.allPairs
                    (Seq.init (Blueprint.replacements blueprint).Length id)
                    (Seq.init (Blueprint.groups blueprint).Count id)
                |> Seq.map (fun (environment, group) -> scope.Bind(formulas.In(environment, group, term)))
            match Seq.head values with
            | Expr.Number value as first when System.Double.IsFinite value && Seq.forall ((=) first) values ->
                Some value
            | _ -> None
