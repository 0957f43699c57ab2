namespace PopFun.Core

open System.Collections.Generic

/// Writes the formulas of a compartment model out for one group and environment, in terms of the compartments and of
/// the plain parameters: those that are the same everywhere and use no compartment. Any other parameter is replaced by
/// its definition times its own name, which then stands for a factor of 1, so that it too has a sensitivity.
/// What formulas have in common is shared, not copied, and `mix` becomes products of matrices and vectors.
[<Sealed>]
type internal Expansion(faults: Faults, blueprint: Blueprint, plan: CompartmentPlan, network: Network) =
    let count = Transfers.groupCount plan
    let definitions, tables = dict blueprint.Parameters, dict plan.Tables
    let compartments = plan.Compartments |> List.mapi (fun index (name, _) -> name, index) |> dict
    let groups = plan.Groups |> Array.mapi (fun index name -> name, index) |> dict
    let replacements = plan.Replacements |> List.map dict |> Array.ofList
    let holders =
        List.concat plan.Replacements
        |> List.groupBy fst
        |> List.map (fun (name, pairs) -> name, List.map snd pairs)
        |> dict
    let replaced = List.concat plan.Replacements |> List.map (fun (name, holder) -> holder, name) |> dict
    let symbols = Array.map Expr.Name network.Symbols
    // Whether each parameter is plain, and the height of its tree; None while that is being found.
    let kinds = Dictionary<string, (bool * int) option>()
    let expanded = Dictionary<struct (int * string * int * int option), Expr>()
    let mixed = Array.init replacements.Length (fun _ -> Dictionary<Expr, Expr[]>(HashIdentity.Reference))

    let isKnown (name: string) : bool =
        definitions.ContainsKey name || compartments.ContainsKey name || holders.ContainsKey name

    /// `I.child` is I in the group `child`.
    let ofGroup (name: string) : (string * int) option =
        if isKnown name then
            None
        else
            [ 1 .. name.Length - 2 ]
            |> List.tryFind (fun cut ->
                name[cut] = '.' && isKnown name[.. cut - 1] && groups.ContainsKey name[cut + 1 ..])
            |> Option.map (fun cut -> name[.. cut - 1], groups[name[cut + 1 ..]])

    /// In a definition that replaces a parameter, that parameter's name means what it replaces.
    let isReplaced (owner: string option) (name: string) : bool =
        holders.ContainsKey name
        && not (owner |> Option.exists (fun own -> replaced.ContainsKey own && replaced[own] = name))

    let rec kindOf (depth: int) (name: string) : bool * int =
        match kinds.TryGetValue name with
        | true, Some kind -> kind
        | true, None ->
            faults.Add(
                definitions[name].Place,
                Say.quoted name + " is defined in a circle.",
                "Give one of the parameters in it a number."
            )
            false, 0
        | _ ->
            kinds[name] <- None
            let isPlain, height = measure (Some name) depth definitions[name].Formula
            kinds[name] <- Some(isPlain, height + 1)
            isPlain, height + 1

    and measure (owner: string option) (depth: int) (expr: Expr) : bool * int =
        let joined (parts: (bool * int) list) =
            List.forall fst parts, 1 + List.fold (fun most part -> max most (snd part)) 0 parts
        let cellsOf (name: string) = [
            for cell in tables[name].Cells.Formulas -> measure owner (depth + 1) cell.Formula
        ]
        match expr with
        | _ when depth > InputLimit.TreeDepth -> false, depth
        | Expr.Name name when owner = Some name && tables.ContainsKey name -> joined ((false, 0) :: cellsOf name)
        | Expr.Name name when isReplaced owner name ->
            joined (
                (false, 0)
                :: [
                    for holder in name :: holders[name] do
                        if definitions.ContainsKey holder then
                            kindOf (depth + 1) holder
                ]
            )
        | Expr.Name name when definitions.ContainsKey name -> kindOf (depth + 1) name
        | Expr.Name name ->
            match ofGroup name with
            | Some(whole, _) -> joined [ false, 0; measure owner (depth + 1) (Expr.Name whole) ]
            | None -> not (compartments.ContainsKey name), 1
        | _ ->
            let isPlain, height = joined (List.map (measure owner (depth + 1)) (Expr.operands expr))
            match expr with
            | Mix _ -> false, height + 12
            | _ -> isPlain, height

    let unknown (place: string) (cause: string) (remedy: string) : Expr =
        Expr.Number(faults.Unknown(place, cause, remedy))

    /// As the group that is met, it stands for them all. A matrix is then read as a name for its row.
    [<Literal>]
    static let AnyGroup = -1

    let rows, products = Dictionary<string, FormulaMatrixPlan * int>(), ResizeArray<MatrixProduct>()

    let rowName (name: string) (table: FormulaMatrixPlan) (row: int) : Expr =
        let symbol = name + "[" + string<int> row + ",]"
        rows[symbol] <- (table, row)
        Expr.Name symbol

    /// Weights as a sum of terms, each a factor times a row of numbers, or times 1 for all groups. None where they are
    /// no such sum, as the product of two matrices is not.
    let rec asTerms (weights: Expr) : (Expr * (Matrix * int) option) list option =
        let isFactor = Expr.namesIn >> List.exists rows.ContainsKey >> not
        let scaled (change: Expr -> Expr) =
            asTerms >> Option.map (List.map (fun (factor, row) -> change factor, row))
        match weights with
        | _ when isFactor weights -> Some [ weights, None ]
        | Expr.Name name when FormulaMatrix.isConstant (fst rows[name]).Cells ->
            Some [ Expr.one, Some((fst rows[name]).Cells.Numbers, snd rows[name]) ]
        | Expr.Binary(Binary.Add, left, right) -> Option.map2 (@) (asTerms left) (asTerms right)
        | Expr.Binary(Binary.Multiply, left, right) when isFactor left -> scaled (Expr.multiply left) right
        | Expr.Binary(Binary.Multiply, left, right) when isFactor right -> scaled (Expr.multiply right) left
        | Expr.Binary(Binary.Divide, left, right) when isFactor right ->
            scaled (fun factor -> Calculus.over factor right) left
        | _ -> None

    let ones = Matrix(1, count, Vec.ones count)

    /// One row of a matrix times a vector, or with no matrix the vector's total.
    let productRow (vector: Expr[]) (weights: (Matrix * int) option) : Expr =
        let matrix, row = defaultArg weights (ones, 0)
        let isSame (own: MatrixProduct) =
            obj.ReferenceEquals(own.Vector, vector) && obj.ReferenceEquals(own.Weights, matrix)
        if not (products.Exists isSame) then
            let labels = if weights.IsSome then plan.Groups else [| "all" |]
            let symbols = labels |> Array.map (fun label -> "mix" + string<int>(products.Count + 1) + "[" + label + "]")
            products.Add { MatrixProduct.Symbols = symbols; Weights = matrix; Vector = vector }
        Expr.Name (Seq.find isSame products).Symbols[row]

    let rec writtenOut (all: MatrixProducts) (formula: Expr) : Expr =
        formula
        |> Expr.rewrite (fun node ->
            match node with
            | Expr.Name name ->
                all.TryFind name |> Option.fold (fun _ -> MatrixProduct.writtenOut >> writtenOut all) node
            | _ -> node)

    let formulasOf = Dictionary<FormulaMatrixPlan, IDictionary<int * int, Expr>>(HashIdentity.Reference)

    let cellOf (table: FormulaMatrixPlan) (row: int) (column: int) : Expr =
        if not (formulasOf.ContainsKey table) then
            formulasOf[table] <-
                table.Cells.Formulas |> Array.map (fun cell -> (cell.Row, cell.Column), cell.Formula) |> dict
        match formulasOf[table].TryGetValue((row, column)) with
        | true, formula -> formula
        | _ -> Expr.Number table.Cells.Numbers[row, column]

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
        | Expr.Name name when owner = Some name && tables.ContainsKey name ->
            entry environment owner group other tables[name]
        | Expr.Name name when compartments.ContainsKey name -> symbols[compartments[name] * count + group]
        | Expr.Name name when isReplaced owner name && replacements[environment].ContainsKey name ->
            parameter environment replacements[environment].[name] group other
        | Expr.Name name when definitions.ContainsKey name -> parameter environment name group other
        | Expr.Name name when holders.ContainsKey name ->
            unknown
                place
                (Say.quoted name + " has no value in some environment.")
                "Give it one in each, or a usual one under `parameters`."
        | Expr.Name name ->
            match ofGroup name with
            | Some(whole, own) -> expand environment owner place own other (Expr.Name whole)
            | None when name = "x" ->
                unknown
                    place
                    "This depends on x, which only the age model and pulsed time have."
                    "Define a parameter x, or use another name."
            | None -> expr
        | Mix(weights, operand) ->
            if not (mixed[environment].ContainsKey operand) then
                mixed[environment][operand] <-
                    Array.init count (fun met -> expand environment owner place met None operand)
            let vector, weightOf =
                mixed[environment][operand], (fun met -> expand environment owner place group (Some met) weights)
            match asTerms (weightOf AnyGroup) with
            | Some terms when count > 1 ->
                Expr.sum [| for factor, row in terms -> Expr.multiply factor (productRow vector row) |]
            | _ -> Expr.sum (vector |> Array.mapi (fun met value -> Expr.multiply (weightOf met) value))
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

    and parameter (environment: int) (name: string) (group: int) (other: int option) : Expr =
        if fst (kindOf 0 name) then
            Expr.Name name
        else
            let key, term = struct (environment, name, group, other), definitions[name]
            if not (expanded.ContainsKey key) then
                expanded[key] <-
                    Expr.multiply (Expr.Name name) (expand environment (Some name) term.Place group other term.Formula)
            expanded[key]

    and entry
        (environment: int)
        (owner: string option)
        (group: int)
        (other: int option)
        (table: FormulaMatrixPlan)
        : Expr =
        let read (row: int) (column: int) =
            expand environment owner table.Place group other (cellOf table row column)
        match FormulaMatrixPlan.rows table, other with
        | 1, _ -> read 0 (if FormulaMatrixPlan.columns table = 1 then 0 else group)
        | _, Some AnyGroup -> rowName (defaultArg owner "") table group
        | _, Some met -> read group met
        | _, None ->
            unknown
                table.Place
                "This matrix is used where one number is needed."
                "Use it as the first argument of mix, as in mix(contacts, I / N)."

    let isShallow (place: string) (height: int) : bool =
        if height > InputLimit.TreeDepth then
            faults.Add(
                place,
                "With its parameters written out, this formula is over the limit of 700 levels.",
                "Simplify it."
            )
        height <= InputLimit.TreeDepth

    do
        for name, term in blueprint.Parameters do
            isShallow term.Place (snd (kindOf 0 name)) |> ignore

    member _.IsPlain(name: string) : bool = fst (kindOf 0 name)

    /// The whole rate of each transfer. Ask only if making the expansion has reported no fault.
    member _.Rates(environment: int) : Expr[] =
        network.Transfers
        |> Array.map (fun transfer ->
            let term = transfer.Written.Rate
            let rate = expand environment None term.Place transfer.Group None term.Formula
            if transfer.Written.IsPerHead then
                Expr.multiply rate symbols[transfer.From.Value]
            else
                rate)

    /// Those that the rates so far have used.
    member _.Products: MatrixProducts = MatrixProducts(products.ToArray())

    /// The starting size of each compartment in each group.
    member this.Starts: Term[] = [|
        for _, table in plan.Compartments do
            for group in 0 .. count - 1 ->
                if
                    table.Cells.Formulas
                    |> Array.exists (fun cell -> Expr.namesIn cell.Formula |> List.exists holders.ContainsKey)
                then
                    {
                        Formula =
                            unknown
                                table.Place
                                "A starting size cannot differ between environments."
                                "Use a number, or a parameter that no environment replaces."
                        Place = table.Place
                    }
                else
                    let size = entry 0 None group None table
                    {
                        Formula = if size.IsNumber then size else writtenOut this.Products size
                        Place = table.Place
                    }
    |]
