namespace PopFun.Core

open System.Collections.Generic

/// Writes formulas in the chosen parameters and t alone. `definition` gives the formula of a name that may depend on
/// them, and `bind` what any other name or series stands for.
[<Sealed>]
type internal ChoiceFormulas(chosen: string[], definition: string -> Expr option, bind: Expr -> Expr) =
    let positions = chosen |> Array.mapi (fun index name -> name, index) |> dict
    let named, visited = Dictionary<string, Expr>(), Dictionary<Expr, Expr>(HashIdentity.Reference)

    let rec write (expr: Expr) : Expr =
        match expr with
        | Expr.Number _ -> expr
        | Expr.Name name when positions.ContainsKey name -> expr
        | Expr.Name name ->
            if not (named.ContainsKey name) then
                named[name] <- definition name |> Option.map write |> Option.defaultWith (fun () -> bind expr)
            named[name]
        | _ ->
            if not (visited.ContainsKey expr) then
                Stop.spend 100.0
                visited[expr] <- compound expr
            visited[expr]

    and compound (expr: Expr) : Expr =
        match expr with
        | Expr.Unary(operation, operand) -> Expr.unary operation (write operand)
        | Expr.Binary(operation, left, right) -> Expr.binary operation (write left) (write right)
        | Expr.If(comparison, left, right, yes, no) ->
            Expr.choose comparison (write left) (write right) (write yes) (write no)
        | Expr.Call(name, operand) ->
            match write operand, bind (Expr.Call(name, Expr.Time)) with
            | Expr.Number _ as time, _ -> bind (Expr.Call(name, time))
            | time, Expr.Lookup(series, _) -> Expr.Lookup(series, time)
            | _, other -> other
        | _ -> expr

    member _.Write(formula: Expr) : Expr = write formula

    member _.PositionOf(name: string) : int option =
        match positions.TryGetValue name with
        | true, position -> Some position
        | _ -> None

    /// Whether written formulas hold no name but those of the choices.
    member _.AreClosed(written: Expr seq) : bool =
        Expr.namesInAll written |> List.forall positions.ContainsKey

[<RequireQualifiedAccess>]
module internal ChoiceFormulas =
    /// A function that says whether a formula has a node of some kind. Shared parts are visited once.
    let finder (isWanted: Expr -> bool) : Expr -> bool =
        let visited = Dictionary<Expr, bool>(HashIdentity.Reference)
        let rec has (expr: Expr) : bool =
            if not (visited.ContainsKey expr) then
                visited[expr] <- isWanted expr || List.exists has (Expr.operands expr)
            visited[expr]
        has

    /// Whether formulas pass no name through a corner or a step.
    let areSmooth (formulas: Expr seq) : bool =
        let hasName = finder _.IsName
        let isRough (node: Expr) =
            match node with
            | Expr.If(_, left, right, _, _)
            | Expr.Binary((Binary.Min | Binary.Max | Binary.Mod), left, right) -> hasName left || hasName right
            | Expr.Unary((Unary.Floor | Unary.Abs), operand) -> hasName operand
            | _ -> false
        not (Seq.exists (finder isRough) formulas)

    /// A function that gives a parameter as a formula in the choices. There is none where it depends on one of those that
    /// are `drawn`, or on anything else that varies.
    let ofParameters (blueprint: Blueprint) (chosen: string[]) (drawn: string seq) : Expr -> Expr option =
        let factors, inGroup = GroupValue.writer blueprint
        let plain = GroupValue.plain factors blueprint
        let scope, _ = Definitions.bind (Faults()) plain
        let definitions, unknown = dict plain.Parameters, HashSet drawn
        let definition (name: string) =
            if unknown.Contains name then Some Expr.Size
            elif definitions.ContainsKey name then Some definitions[name].Formula
            else None
        let formulas = ChoiceFormulas(chosen, definition, scope.Bind)
        let varies = finder (fun node -> node.IsTime || node.IsSize)
        inGroup
        >> formulas.Write
        >> Some
        >> Option.filter (fun found -> formulas.AreClosed [ found ] && not (varies found))
