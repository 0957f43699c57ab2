namespace PopFun.Core

open System.Collections.Generic

/// A formula to first order in the infected compartments, as they leave zero.
[<NoEquality; NoComparison>]
type internal FirstOrder = {
    /// With nobody infected.
    Value: Expr
    /// The derivatives that are not zero, by stage.
    Slopes: Map<int, Expr>
    /// The derivative as all stages rise together, which picks the branch of an `if` that stands at its threshold.
    Rise: Expr
    UsesInfected: bool
    /// Whether the infected pass through a corner, a root or 0 / 0, where the slopes may not tell the whole first order.
    IsSuspect: bool
}

/// Differentiates flows in the infected compartments, for the matrices of new infections and of transitions
/// (van den Driessche & Watmough 2002). The derivatives are one-sided, since no compartment is negative.
[<RequireQualifiedAccess>]
module internal Linearisation =
    let private constant (value: Expr) : FirstOrder = {
        Value = value
        Slopes = Map.empty
        Rise = Expr.zero
        UsesInfected = false
        IsSuspect = false
    }

    let private slopeIn (stage: int) (part: FirstOrder) : Expr = defaultArg (part.Slopes.TryFind stage) Expr.zero

    /// `slope` gives the result's derivative from a way to get each part's.
    let private combine
        (isCorner: bool)
        (parts: FirstOrder list)
        (value: Expr)
        (slope: (FirstOrder -> Expr) -> Expr)
        : FirstOrder =
        if parts |> List.exists _.UsesInfected then
            let add (found: Map<int, Expr>) (stage: int) (_: Expr) =
                let own = if found.ContainsKey stage then Expr.zero else slope (slopeIn stage)
                if Expr.isZero own then found else found.Add(stage, own)
            {
                Value = value
                Slopes = parts |> List.fold (fun found part -> Map.fold add found part.Slopes) Map.empty
                Rise = slope _.Rise
                UsesInfected = true
                IsSuspect = isCorner || parts |> List.exists _.IsSuspect
            }
        else
            constant value

    let private choose (comparison: Comparison) (left: Expr) (right: Expr) (yes: Expr) (no: Expr) : Expr =
        if Expr.isZero yes && Expr.isZero no then
            Expr.zero
        else
            Expr.choose comparison left right yes no

    /// By which of two values is less, with a third case for a tie.
    let private sided (left: Expr) (right: Expr) (whenLess: Expr) (whenEqual: Expr) (whenMore: Expr) : Expr =
        choose Comparison.Less left right whenLess (choose Comparison.Less right left whenMore whenEqual)

    let private binary (operation: Binary) (left: FirstOrder) (right: FirstOrder) : FirstOrder =
        let value =
            match operation with
            | Binary.Multiply -> Expr.multiply left.Value right.Value
            | Binary.Divide -> Calculus.over left.Value right.Value
            | _ -> Expr.binary operation left.Value right.Value
        let isCorner =
            match operation with
            | Binary.Add
            | Binary.Subtract
            | Binary.Multiply -> false
            | Binary.Divide -> Expr.isZero right.Value
            | _ -> true
        combine isCorner [ left; right ] value (fun slope ->
            let first, second = slope left, slope right
            match operation with
            | Binary.Min -> sided left.Value right.Value first (Expr.binary operation first second) second
            | Binary.Max -> sided left.Value right.Value second (Expr.binary operation first second) first
            | _ -> Calculus.ofBinary operation (left.Value, first) (right.Value, second))

    let private unary (operation: Unary) (operand: FirstOrder) : FirstOrder =
        let isCorner = operation.IsAbs || operation.IsSqrt || operation.IsLog || operation.IsFloor || operation.IsGamma
        combine isCorner [ operand ] (Expr.unary operation operand.Value) (fun slope ->
            let change = slope operand
            if operation.IsAbs then
                sided operand.Value Expr.zero (Expr.unary Unary.Negate change) (Expr.unary Unary.Abs change) change
            else
                Calculus.ofUnary operation operand.Value change)

    let private conditional
        (comparison: Comparison)
        (left: FirstOrder)
        (right: FirstOrder)
        (yes: FirstOrder)
        (no: FirstOrder)
        : FirstOrder =
        let isMoved = left.UsesInfected || right.UsesInfected
        let pick (whenTrue: Expr) (whenFalse: Expr) =
            if isMoved then
                let tied = choose comparison left.Rise right.Rise whenTrue whenFalse
                sided left.Value right.Value (if comparison.IsEqual then whenFalse else whenTrue) tied whenFalse
            else
                choose comparison left.Value right.Value whenTrue whenFalse
        combine isMoved [ left; right; yes; no ] (pick yes.Value no.Value) (fun slope -> pick (slope yes) (slope no))

    /// The first order of the flows.
    [<RequireQualifiedAccess; NoEquality; NoComparison>]
    type Derivatives = {
        /// For each environment, that of each transfer.
        Orders: FirstOrder[][]
        /// The values of the products' rows with nobody infected. The orders use these by their symbols.
        Products: (string * Expr) list
    }

    /// A row of a product, from the first order of its vector. `value` names the row with nobody infected.
    let private ofRow (product: MatrixProduct, row: int) (parts: FirstOrder[]) (value: Expr) : FirstOrder =
        let slopes = SortedDictionary<int, Expr>()
        for column, part in Array.indexed parts do
            for KeyValue(stage, slope) in part.Slopes do
                let term = Expr.multiply (Expr.Number product.Weights[row, column]) slope
                if not (Expr.isZero term) then
                    slopes[stage] <- Expr.add (slopes.GetValueOrDefault(stage, Expr.zero)) term
        {
            Value = value
            Slopes = Map.ofSeq (slopes |> Seq.map (fun pair -> pair.Key, pair.Value))
            Rise = MatrixProduct.rowTimes (product, row) (parts |> Array.map _.Rise)
            UsesInfected = parts |> Array.exists _.UsesInfected
            IsSuspect = parts |> Array.exists _.IsSuspect
        }

    let ofRates (network: Network) (environments: RateFormulas[]) : Derivatives =
        let products, rows, values =
            environments[0].Products, Dictionary<string, FirstOrder>(), ResizeArray<string * Expr>()
        let stages =
            network.Infected
            |> Array.mapi (fun stage compartment -> network.Symbols[compartment], stage)
            |> dict
        let visited = Dictionary<Expr, FirstOrder>(HashIdentity.Reference)
        let rec visit (expr: Expr) : FirstOrder =
            match expr with
            | Expr.Name name when stages.ContainsKey name -> {
                constant Expr.zero with
                    Slopes = Map.empty.Add(stages[name], Expr.one)
                    Rise = Expr.one
                    UsesInfected = true
              }
            | Expr.Name name -> products.TryFind name |> Option.fold (fun _ -> ofProduct name) (constant expr)
            | Expr.Number _ -> constant expr
            | _ ->
                if not (visited.ContainsKey expr) then
                    visited[expr] <- compound expr
                visited[expr]
        and ofProduct (name: string) (product: MatrixProduct, row: int) : FirstOrder =
            if not (rows.ContainsKey name) then
                Stop.spend (100.0 * float product.Vector.Length)
                let parts = Array.map visit product.Vector
                let value = MatrixProduct.rowTimes (product, row) (parts |> Array.map _.Value)
                if not value.IsNumber then
                    values.Add((name, value))
                rows[name] <- ofRow (product, row) parts (if value.IsNumber then value else Expr.Name name)
            rows[name]
        and compound (expr: Expr) : FirstOrder =
            match expr with
            | Expr.Unary(operation, operand) -> unary operation (visit operand)
            | Expr.Binary(operation, left, right) -> binary operation (visit left) (visit right)
            | Expr.If(comparison, left, right, yes, no) ->
                conditional comparison (visit left) (visit right) (visit yes) (visit no)
            | Expr.Call(name, operand) ->
                let inner = visit operand
                combine true [ inner ] (Expr.Call(name, inner.Value)) (fun _ -> Expr.zero)
            | _ -> constant expr
        let orders = environments |> Array.map (fun own -> Array.map visit own.Rates)
        { Derivatives.Orders = orders; Products = List.ofSeq values }

    /// The births and the losses, whose cells are placed at the first flow that adds to them.
    let matrices (network: Network) (place: string) (orders: FirstOrder[]) : FormulaMatrixPlan * FormulaMatrixPlan =
        let size, stageAt = network.Infected.Length, Network.stageOf network
        let births, losses = ResizeArray<Cell * CompartmentFlow>(), ResizeArray<Cell * CompartmentFlow>()
        for transfer, order in Array.zip network.Transfers orders do
            for KeyValue(column, slope) in order.Slopes do
                for row in Option.toList (stageAt transfer.From) do
                    losses.Add(({ Row = row; Column = column; Formula = slope }, transfer))
                for row in Option.toList (stageAt transfer.To) do
                    if transfer.IsNew then
                        births.Add(({ Row = row; Column = column; Formula = slope }, transfer))
                    else
                        losses.Add(({ Row = row; Column = column; Formula = Expr.unary Unary.Negate slope }, transfer))
        let planOf (terms: ResizeArray<Cell * CompartmentFlow>) =
            let placeOf (row: int) (column: int) =
                let first = terms |> Seq.tryFind (fun (cell, _) -> cell.Row = row && cell.Column = column)
                (first |> Option.fold (fun _ (_, transfer) -> transfer.Written.Place) place)
                + ", for each "
                + Say.quoted network.Names[network.Infected[column]]
                + " at the disease-free state"
            FormulaMatrixPlan.unlabelled
                place
                placeOf
                (FormulaMatrix.withTerms (Dense.zeros size size) (Seq.map fst terms))
        planOf births, planOf losses

    /// What one infected individual can do, where the matrices would tell it wrongly: when it leaves its stage as it
    /// makes a new infection, or when it adds to another stage without leaving its own and without that being new.
    let events (network: Network) (bind: Expr -> Expr) (orders: FirstOrder[]) : Event[] option =
        let stageAt = Network.stageOf network
        let isHidden (transfer: CompartmentFlow) =
            (stageAt transfer.To).IsSome && transfer.IsNew = (stageAt transfer.From).IsSome
        let eventsOf (transfer: CompartmentFlow) (order: FirstOrder) : Event[] = [|
            let from, into = stageAt transfer.From, stageAt transfer.To
            let litter = [| for stage in Option.toList into -> stage, OffspringLaw.Fixed Expr.one |]
            for KeyValue(stage, slope) in order.Slopes do
                if from = Some stage then
                    {
                        Stage = stage
                        Rate = bind slope
                        Births = (if transfer.IsNew then litter else [||])
                        Becomes = (if transfer.IsNew then None else into)
                    }
                elif from.IsSome && into = Some stage then
                    // The return half of a net flow, such as d * (A - B).
                    {
                        Stage = stage
                        Rate = Expr.unary Unary.Negate (bind slope)
                        Births = [||]
                        Becomes = from
                    }
                elif into.IsSome then
                    { Stage = stage; Rate = bind slope; Births = litter; Becomes = Some stage }
        |]
        if Array.exists isHidden network.Transfers then
            Some(Array.concat (Array.map2 eventsOf network.Transfers orders))
        else
            None
